"""What the writers share: which properties a graph has, and text joined a batch at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import orjson
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.json_columns import json_lists, json_strings
from motifbase.formats.label_columns import several_labels, with_items
from motifbase.formats.readers.tables.columns.names import PROPERTY_PREFIX, heading, property_name
from motifbase.formats.readers.tables.columns.values import DIRECTIONS
from motifbase.formats.values import DECODER
from motifbase.model.arrays import Texts
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch, EdgeBatch, VertexBatch

Batches = Callable[[], Iterator[Any]]


@dataclass
class Survey:
    has_labels: bool = False
    has_label_sets: bool = False
    # For each property, the kinds of value that it takes
    kinds: dict[str, dict[str, None]] = field(default_factory=dict)
    # The properties that have a whole double, an integer of over 15 digits, or a word such as `Undirected`
    whole_doubles: set[str] = field(default_factory=set)
    large_integers: set[str] = field(default_factory=set)
    directions: set[str] = field(default_factory=set)

    def column_names(self, keys: tuple[str, ...]) -> dict[str, str]:
        """Each property's column. One that an import would take for something else gets a prefix."""
        taken = (*keys, "label", *["labels"] * self.has_label_sets)

        def needs_prefix(name: str) -> bool:
            is_direction = name.lower() == "type" and name in self.directions
            return (
                not name
                or name.lower() in taken
                or is_direction
                or bool(heading(name).kind)
                or property_name(name) != name
            )

        return {name: PROPERTY_PREFIX * needs_prefix(name) + name for name in self.kinds}


def survey(batches: Iterable[VertexBatch | EdgeBatch]) -> Survey:
    found = Survey()
    for batch in batches:
        found.has_labels = found.has_labels or batch.labels.null_count < len(batch[0])  # type: ignore[union-attr]
        found.has_label_sets = found.has_label_sets or several_labels(batch.labels).null_count < len(batch[0])
        for properties in distinct_properties(batch)[0]:
            for name, value in properties.items():
                found.kinds.setdefault(name, {})[kind := kind_of(value)] = None
                if kind == "double" and value.is_integer():
                    found.whole_doubles.add(name)
                elif kind == "long" and abs(value) >= 10**15:
                    found.large_integers.add(name)
                elif kind == "string" and len(value) < 20 and value.strip().lower() in DIRECTIONS:
                    found.directions.add(name)
    return found


def kind_of(value: Any) -> str:
    """GraphML's name for the value's type, or `json` where it has none."""
    if isinstance(value, bool):
        return "boolean"
    if isinstance(value, int):
        return "long" if -(1 << 63) <= value < 1 << 63 else "json"
    return "double" if isinstance(value, float) else "string" if isinstance(value, str) else "json"


def distinct_properties(batch: Batch) -> tuple[list[Properties], pa.Array]:
    """The batch's different property objects, and for each row the position of its own."""
    encoded = pc.dictionary_encode(batch.properties)
    texts = encoded.dictionary
    # orjson is the faster, but rounds integers beyond 64 bits.
    decode = DECODER.decode if pc.any(pc.match_substring_regex(texts, r"\d{19}")).as_py() else orjson.loads
    return [decode(text) for text in texts.to_pylist()], encoded.indices


def json_label_sets(labels: pa.Array) -> pa.Array:
    """Null for each vertex with fewer than two labels."""
    lists = several_labels(labels)
    return json_lists(with_items(lists, json_strings(lists.values)))


def joined(*parts: pa.Array | str) -> pa.Array:
    """Row by row; null wherever a part is."""
    return pc.binary_join_element_wise(*parts, "")


def concatenated(*parts: pa.Array | str) -> bytes:
    """All rows end to end, leaving out null parts."""
    return Texts.of(pc.binary_join_element_wise(*parts, "", null_handling="replace")).data.tobytes()
