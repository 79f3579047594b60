"""A field called `label` holds kinds, such as Person, or in Gephi's and many other files a name to display."""

from collections.abc import Sequence
from typing import TypeVar

import pyarrow.compute as pc

from motifbase.formats.input.source import Origin, shown
from motifbase.formats.json_columns import json_objects, json_strings
from motifbase.formats.label_columns import are_lists
from motifbase.formats.readers.tables.columns.names import THINGS, plain, singular
from motifbase.model.importing import EdgeBatch, VertexBatch

_Rows = TypeVar("_Rows", VertexBatch, EdgeBatch)

_DRAWING_FORMATS = ("gexf", "gml", "dot")
# So many kinds are rarely used once each: of vertices, and of edges.
_SEVERAL, _MANY = 5, 20


def are_names(labels: Sequence[str], ids: Sequence[str] | None, for_display: bool = False) -> bool:
    """`ids` are those of the same vertices, and None for edges. `for_display`: the format means names."""
    given = [label for label in labels if label]
    distinct = set(given)
    if ids is None:
        return len(given) >= _MANY and len(distinct) > 0.9 * len(given)
    if len(given) > 1 and all(label in (id, "") for label, id in zip(labels, ids, strict=True)):
        return True
    if for_display and len(distinct) >= _MANY:
        return 2 * len(distinct) > len(given)
    if len(distinct) < max(0.9 * len(given), 2 if for_display else _SEVERAL):
        return False
    # A few short codes are elements, or the kinds of a pattern.
    is_coded = len(distinct) < _SEVERAL and 2 * sum(len(label) == 1 for label in distinct) > len(distinct)
    return not is_coded and 2 * sum(singular(plain(label)) in THINGS for label in distinct) < len(distinct)


def note_names(origin: Origin, field: str, example: str, of_edges: bool) -> None:
    option = "edge_label" if of_edges else "vertex_label"
    origin.note(
        f"{shown(field)} holds names such as {shown(example)}, not kinds, so it is a property; "
        f"{option}={field} makes it the label."
    )


class LabelField:
    """For a reader that has taken each item's label from a field, only because that is called `label`."""

    def __init__(self, origin: Origin, of_edges: bool) -> None:
        self._origin, self._of_edges = origin, of_edges
        # As the file spells it, once it is met
        self.name: str | None = None

    def settled(self, batch: _Rows) -> _Rows:
        """The first batch with labels decides for the file."""
        if self.name is None or batch.labels is None or are_lists(batch.labels):
            return batch
        verdicts = self._origin.has_names_in_labels
        if self._of_edges not in verdicts:
            ids = None if self._of_edges else batch[0].to_pylist()
            for_display = self._origin.detected.get("format") in _DRAWING_FORMATS
            verdicts[self._of_edges] = are_names(batch.labels.fill_null("").to_pylist(), ids, for_display)
            if verdicts[self._of_edges]:
                note_names(self._origin, self.name, batch.labels.drop_null()[0].as_py(), self._of_edges)
        if not verdicts[self._of_edges]:
            return batch
        names = json_objects({self.name: json_strings(batch.labels)})
        if batch.properties is not None:
            ends = pc.utf8_slice_codeunits(names, 0, -1), pc.utf8_slice_codeunits(batch.properties, 1)
            names = pc.coalesce(pc.binary_join_element_wise(*ends, ","), names, batch.properties)
        return batch._replace(labels=None, properties=names)
