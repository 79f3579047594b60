"""The warnings that no reader can give, because they take the whole graph to see."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.assembly.edge_ends import unpack
from motifbase.assembly.repeats import Loss
from motifbase.assembly.staging import Staging
from motifbase.formats.input.source import LISTED_NOTES, shown
from motifbase.formats.readers.tables.columns.values import NO_VALUE
from motifbase.formats.values import to_json
from motifbase.model.arrays import NO_LABEL, Bools, Int32s
from motifbase.model.importing import ImportReport, Part

# These keep a name to display in `label`, so two different labels are enough for a doubt.
_DRAWING_FORMATS = ("gexf", "gml", "dot")
_ENOUGH_LABELS = 20
_WHOLE_DOUBLE = r"^-?\d{1,20}(\.0+|(\.\d{1,20})?[eE]\+\d\d?)$"
_STEP = 1 << 20


def doubts_about(staging: Staging, report: ImportReport) -> list[str]:
    graph = _Graph(staging, report)
    doubts = [graph.unlinked_tables(), graph.shared_ids(), graph.colliding_ends(), graph.number_twins(), graph.gaps()]
    return [*[text for each in doubts for text in each][:LISTED_NOTES], *graph.names_as_labels()]


def warning_of(loss: Loss) -> str:
    what = "the label" if loss.property is None else shown(loss.property)
    kept = "no value" if loss.kept is None else _value(loss.kept)
    example = f"keeps {kept} for {what} and loses {_value(loss.lost)}"
    if len(loss.ids) == 1:
        return (
            f"Rows for the same vertex disagree, and the first was kept: {shown(loss.ids[0])} {example}. "
            "Give the columns different names, or pass another `vertex_id`."
        )
    return (
        f"Rows with the same ends were merged, though their values differ: the edge from {shown(loss.ids[0])} to "
        f"{shown(loss.ids[1])} {example}. Pass multigraph=true to keep every row."
    )


def _value(value: Any) -> str:
    return shown(value) if isinstance(value, str) else to_json(value)[:60]


class _Graph:
    def __init__(self, staging: Staging, report: ImportReport) -> None:
        self._staging, self._report, self._ids = staging, report, staging.ids.texts()
        # Each part with its rows among the staged vertices and edges
        self._parts: list[tuple[Part, slice, slice]] = []
        vertices = edges = 0
        for part in report.parts:
            rows = (
                slice(vertices, vertices := vertices + part.vertex_rows),
                slice(edges, edges := edges + part.edge_rows),
            )
            self._parts.append((part, *rows))

    def unlinked_tables(self) -> Iterator[str]:
        tables = [(part, self._vertices(rows)) for part, rows, _ in self._parts if part.kind == "vertices"]
        if not (tables and self._staging.edge_ends.size):
            return
        is_end = np.logical_or(*self._ends(slice(None)))
        for part, numbers in tables:
            if len(numbers) and not is_end[numbers].any():
                yield _about(
                    part,
                    f"The vertex table shares no id with the edges: it has ids such as {self._id(numbers[0])}, and "
                    f"they such as {self._id(is_end.argmax())}. `vertex_id` chooses the column of ids.",
                )

    def shared_ids(self) -> Iterator[str]:
        graphs = [(part, rows) for part, rows, _ in self._parts if part.kind == "graph" and part.edge_rows]
        owners = np.full(len(self._ids) if len(graphs) > 1 else 0, -1)
        for position, (part, rows) in enumerate(graphs if len(graphs) > 1 else ()):
            numbers = self._vertices(rows)
            if len(shared := numbers[owners[numbers] >= 0]):
                other = graphs[owners[shared[0]]][0].file or "another"
                yield _about(
                    part,
                    f"This graph and {other} share ids, such as {self._id(shared[0])}, so they were joined at those "
                    "vertices. To keep them apart, import each under its own name.",
                )
                return
            owners[numbers] = position

    def colliding_ends(self) -> Iterator[str]:
        for part, _, rows in self._parts:
            if part.unlike_ends and (both := np.logical_and(*self._ends(rows))).any():
                yield _about(
                    part,
                    f"The columns {' and '.join(map(shown, part.unlike_ends))} seem to hold different kinds of thing, "
                    f"yet an id in both, such as {self._id(both.argmax())}, is one vertex. Pass id_spaces=true to "
                    "keep the kinds apart, or id_spaces=false if they are one.",
                )

    def number_twins(self) -> Iterator[str]:
        doubles = self._ids.filter(pc.or_(pc.ends_with(self._ids, "0"), pc.match_substring(self._ids, "+")))
        doubles = doubles.filter(pc.match_substring_regex(doubles, _WHOLE_DOUBLE))
        integers = pc.replace_substring_regex(doubles, r"\.0+$", "")
        if (scaled := pc.match_substring(integers, "+")).true_count:
            spelt = [f"{Decimal(text).normalize():f}" for text in integers.filter(scaled).to_pylist()]
            integers = pc.replace_with_mask(integers, scaled, pa.array(spelt, integers.type))
        for twin in self._ids.filter(pc.is_in(self._ids, integers))[:1] if len(integers) else ():
            double = doubles[pc.index(integers, twin).as_py()].as_py()
            yield (
                f"{shown(twin.as_py())} and {shown(double)} are both ids, and so two vertices: ids are exact text. "
                "If they are one, save the ids as integers."
            )

    def gaps(self) -> Iterator[str]:
        """`NA` is a name among names, but not among numbers."""
        marks = self._ids.filter(pc.is_in(self._ids, pa.array(sorted(NO_VALUE), self._ids.type))).to_pylist()
        if marks and pc.ascii_is_decimal(self._ids).false_count > len(marks):
            marks = [mark for mark in marks if mark in ("\\N", "#N/A", "NULL", "NaN", "nan", "-")]
        if marks and self._report.format in ("edgelist", "xlsx"):
            yield (
                f"{shown(marks[0])} was read as the id of a vertex, but may stand for a missing value. "
                "Remove such rows, or choose other columns with `source` and `target`."
            )

    def names_as_labels(self) -> Iterator[str]:
        is_guess = any(part.guessed_labels for part in self._report.parts)
        least = 2 if self._report.format in _DRAWING_FORMATS else 3
        for option, column, enough in (
            ("vertex_label", self._staging.vertex_labels, least),
            ("edge_label", self._staging.edge_labels, _ENOUGH_LABELS),
        ):
            codes = column.values[column.values > NO_LABEL] if is_guess else column.values[:0]
            if len(codes) < enough or len(self._staging.labels) < 0.9 * len(codes):
                continue
            if (distinct := len(np.unique(codes))) == len(codes) or (
                len(codes) >= _ENOUGH_LABELS and distinct > 0.9 * len(codes)
            ):
                example = shown(self._staging.labels.texts()[codes[0]].as_py())
                as_ids = ", or vertex_id=label to make them the ids" * (option == "vertex_label")
                yield (
                    f"{'Every' if distinct == len(codes) else 'Nearly every'} {option.replace('_', ' ')} differs, so "
                    f"labels such as {example} seem to be names, not kinds. Pass an empty {option}= to make them a "
                    f"property{as_ids}."
                )

    def _vertices(self, rows: slice) -> Int32s:
        return self._staging.vertex_numbers.values[rows]

    def _ends(self, rows: slice) -> tuple[Bools, Bools]:
        """For each vertex, whether it is a source and whether it is a target of those edges."""
        ends, (is_source, is_target) = self._staging.edge_ends.values[rows], np.zeros((2, len(self._ids)), np.bool_)
        for start in range(0, len(ends), _STEP):
            sources, targets = unpack(ends[start : start + _STEP])
            is_source[sources], is_target[targets] = True, True
        return is_source, is_target

    def _id(self, number: Any) -> str:
        return shown(self._ids[int(number)].as_py())


def _about(part: Part, text: str) -> str:
    return f"{part.file}: {text}" if part.file else text
