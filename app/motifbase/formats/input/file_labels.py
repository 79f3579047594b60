"""The option `file_labels`: a label for the edges of a file, or for the vertices of a vertex table."""

import fnmatch
from collections.abc import Iterable, Iterator, Sequence

from motifbase.formats.input.source import Origin, shown
from motifbase.formats.label_columns import filled_labels
from motifbase.formats.values import check_text
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import Batch, EdgeBatch, VertexBatch
from motifbase.model.messages import hinted


def assign_labels(origins: Sequence[Origin]) -> None:
    for rule in origins[0].options.file_labels:
        pattern, _, label = rule.partition("=")
        if not (pattern and check_text(label)):
            raise _refusal(
                hinted("{file_labels} takes a file and its label, as in knows.csv=knows, not {}.", shown(rule))
            )
        if not (named := [origin for origin in origins if _is_named(origin, pattern)]):
            names = ", ".join(shown(origin.name or origin.number) for origin in origins[:20])
            raise _refusal(hinted("{file_labels} names {}, which is none of {}.", shown(pattern), names))
        for origin in named:
            if origin.label not in (None, label):
                both = f"{shown(origin.label)} and {shown(label)}"
                raise _refusal(hinted("{file_labels} gives {} both {}. Give it one.", origin.name or "the file", both))
            origin.label = label


def labelled(batches: Iterable[Batch], origins: Sequence[Origin]) -> Iterator[Batch]:
    """Of these files, which share a report. A row that has a label of its own keeps it."""
    report, by_part = origins[0].report, {id(origin.part): origin for origin in origins if origin.label}
    unused = dict.fromkeys(origin.label for origin in by_part.values())
    for batch in batches:
        origin = by_part.get(id(report.parts[-1]))
        if origin and isinstance(batch, VertexBatch if origin.part.kind == "vertices" else EdgeBatch):
            own, count = batch.labels, len(batch[0])
            if count if own is None else own.null_count:
                unused.pop(origin.label, None)
                batch = batch._replace(labels=filled_labels(own, origin.label, count))
        yield batch
    for origin in by_part.values():
        if origin.label in unused:
            cause = f"The label {shown(origin.label)} was given to nothing: the file has no rows without a label. "
            origin.warn(cause + hinted("An empty {edge_label} or {vertex_label} makes their own a property."))


def _is_named(origin: Origin, pattern: str) -> bool:
    """By its number, or by any steps of its path: an archive, a folder in that, or the file's own name."""
    if pattern == str(origin.number):
        return True
    path, steps = f"/{origin.name or ''}/".lower(), f"/{pattern}/".lower()
    return not pattern.isdecimal() and (steps in path or fnmatch.fnmatchcase(path, f"*{steps}*"))


def _refusal(cause: str) -> InvalidInput:
    return InvalidInput(cause, "invalid_option")
