"""Whether ids were matched as meant, which takes the whole graph to see. A doubt that is left is refused."""

import json
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.assembly.edge_ends import unpack
from motifbase.assembly.staging import Staging
from motifbase.formats.input.source import LISTED_NOTES, shown
from motifbase.formats.readers.tables.columns.names import THINGS, heading, plain, singular
from motifbase.formats.readers.tables.columns.pairs import kind_of
from motifbase.formats.readers.tables.columns.values import shape
from motifbase.model.arrays import Bools, Int32s
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import ImportReport, Part
from motifbase.model.messages import hinted

_WHOLE_DOUBLE = r"^-?\d{1,20}(\.0+|(\.\d{1,20})?[eE]\+\d\d?)$"
_SAMPLE = 500
# Among more ids, some differ only in case by chance.
_MOST_TYPED = 100_000
_SPACES_ADVICE = hinted("Use {id_spaces=true} to keep the kinds apart, or {id_spaces=false} if they are one.")


def doubts_about(staging: Staging, report: ImportReport) -> list[str]:
    """The warnings about what is odd, but was asked for or is harmless."""
    graph = _Graph(staging, report)
    graph.check_kinds_of_ends()
    graph.check_kinds_of_tables()
    return [*graph.number_twins(), *graph.text_twins(), *graph.unlinked_tables(), *graph.shared_ids()][:LISTED_NOTES]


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

    def check_kinds_of_ends(self) -> None:
        for part, _, rows in self._parts:
            if part.unlike_ends and (both := np.logical_and(*self._ends(rows))).any():
                raise _refusal(
                    part,
                    f"The columns {' and '.join(map(shown, part.unlike_ends))} seem to hold different kinds of thing, "
                    f"yet {self._id(both.argmax())} is an id in both. " + _SPACES_ADVICE,
                )

    def check_kinds_of_tables(self) -> None:
        """As users.csv and movies.csv, each numbered from 1."""
        tables = [(part, rows, kind) for part, rows in self._tables() if (kind := self._kind(part))]
        for part, other, number in self._overlaps(tables) if self._report.options.id_spaces is None else ():
            raise _refusal(
                part,
                f"This table and {other.file} seem to list different kinds of thing, yet {self._id(number)} is an id "
                f"in both. " + _SPACES_ADVICE,
            )

    def unlinked_tables(self) -> Iterator[str]:
        if not ((tables := self._tables()) and self._staging.edges.rows):
            return
        is_end = np.logical_or(*self._ends(slice(None)))
        is_unlisted = is_end.copy()
        is_unlisted[self._vertices(slice(None))] = False
        for part, rows in tables:
            if not len(numbers := self._vertices(rows)):
                yield _about(part, "The vertex table has no rows.")
            elif not is_end[numbers].any():
                cause = (
                    f"The vertex table shares no id with the edges: it has ids such as {self._id(numbers[0])}, and "
                    f"they such as {self._id(is_end.argmax())}."
                )
                said = self._detected(part)
                is_declared = (
                    self._report.options.vertex_id or said.get("id_spaces") or heading(said.get("id", "")).kind
                )
                if is_unlisted.any() and not is_declared and not self._may_be_isolated(rows, is_unlisted):
                    raise _refusal(part, hinted("{} Name its column of ids with {vertex_id}.", cause))
                yield _about(part, cause)

    def shared_ids(self) -> Iterator[str]:
        """Names may stand for the same things in two graphs. Each file numbers its vertices by itself."""
        graphs = [
            (part, rows, at)
            for at, (part, rows, _) in enumerate(self._parts)
            if part.kind == "graph" and part.edge_rows
        ]
        for part, other, number in self._overlaps(graphs):
            cause = f"This graph and {other.file or 'another'} share ids, such as {self._id(number)}"
            if re.fullmatch(r"[nv]?\d+", self._ids[number].as_py()) and not self._report.options.exact:
                advice = hinted(
                    "Use {collection=true} to keep the graphs apart, or {exact=true} to join them at those vertices."
                )
                raise _refusal(part, f"{cause}. " + advice)
            yield _about(
                part, hinted("{}, so they were joined at those vertices. {collection=true} keeps them apart.", cause)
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
            cause = f"{shown(twin.as_py())} and {shown(double)} are both ids, and so two vertices: ids are exact text."
            are_numbers = not pc.match_substring_regex(self._ids, rf"^-?\d+$|{_WHOLE_DOUBLE}").false_count
            if are_numbers and self._may_be_mistyped:
                raise InvalidInput(
                    hinted("{} If they are one, save the ids as integers; if not, use {exact=true}.", cause),
                    "ambiguous_file",
                )
            yield cause

    def text_twins(self) -> Iterator[str]:
        if not self._may_be_mistyped:
            return
        foreign = self._ids.filter(pc.invert(pc.string_is_ascii(self._ids)))
        if twins := _twins(foreign, pc.utf8_normalize(foreign, "NFD")):
            raise InvalidInput(
                f"The id {shown(twins[0])} is written in two ways, with its accents as characters of their own and "
                "without. If it is one vertex, save the file in Unicode's form NFC; "
                + hinted("if not, use {exact=true}."),
                "ambiguous_file",
            )
        if len(self._ids) <= _MOST_TYPED and pc.ascii_is_decimal(self._ids).false_count:
            loose = pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(self._ids, "NFKD")), ".")
            if twins := _twins(self._ids, loose):
                yield f"{' and '.join(map(shown, twins))} are both ids, and so two vertices: ids are exact text."

    @property
    def _may_be_mistyped(self) -> bool:
        """A graph's file lists each vertex once, but a table spells it anew in every row."""
        return not self._report.options.exact and any("table" in said for said in self._report.detected)

    def _may_be_isolated(self, rows: slice, is_unlisted: Bools) -> bool:
        """Whether a table's first ids look like the ends that no table lists, and no other column of it holds those."""
        ends, ids = self._ids.filter(is_unlisted), self._ids.take(self._vertices(rows)[:_SAMPLE])
        wanted = np.zeros(self._staging.vertex_numbers.size, np.bool_)
        wanted[rows][:_SAMPLE] = True
        texts = (text for _, some in self._staging.vertex_properties(wanted) for text in some.to_pylist())
        values = pa.array([str(value) for text in texts for value in json.loads(text).values()], ends.type)
        shapes = [{shape(id) + "0" * id.startswith("0") for id in each[:_SAMPLE].to_pylist()} for each in (ends, ids)]
        return shapes[0] >= shapes[1] and not pc.is_in(ends, values).true_count

    def _tables(self) -> list[tuple[Part, slice]]:
        return [(part, rows) for part, rows, _ in self._parts if part.kind == "vertices"]

    def _detected(self, part: Part) -> dict[str, Any]:
        return next((said for said in self._report.detected if said["file"] == part.file), {})

    def _kind(self, part: Part) -> str | None:
        """The kind of thing that a vertex table's id column or its file is named after."""
        names = kind_of(self._detected(part).get("id", "")), PurePosixPath(part.file or "").name.partition(".")[0]
        return next((kind for name in names if (kind := singular(plain(name))) in THINGS), None)

    def _overlaps(self, groups: Sequence[tuple[Part, slice, object]]) -> Iterator[tuple[Part, Part, int]]:
        """The first two parts that list the same vertex, though they are of different groups."""
        owners = np.full(len(self._ids) if len(groups) > 1 else 0, -1, np.int32)
        for position, (part, rows, group) in enumerate(groups if len(groups) > 1 else ()):
            numbers = self._vertices(rows)
            others = [at for at, (*_, other) in enumerate(groups[:position]) if other != group]
            for number in numbers[np.isin(owners[numbers], others)][:1]:
                yield part, groups[owners[number]][0], int(number)
                return
            owners[numbers] = position

    def _vertices(self, rows: slice) -> Int32s:
        return self._staging.vertex_numbers.values[rows]

    def _ends(self, rows: slice) -> tuple[Bools, Bools]:
        """For each vertex, whether it is a source and whether it is a target of those edges."""
        (is_source, is_target), first = np.zeros((2, len(self._ids)), np.bool_), 0
        start, stop, _ = rows.indices(self._staging.edges.rows)
        for batch in self._staging.edges:
            # No batch spans two parts.
            if start <= first < stop:
                sources, targets = unpack(batch["ends"].to_numpy())
                is_source[sources], is_target[targets] = True, True
            first += len(batch)
        return is_source, is_target

    def _id(self, number: Any) -> str:
        return shown(self._ids[int(number)].as_py())


def _twins(ids: pa.Array, keys: pa.Array) -> list[str]:
    """Two ids with the same key."""
    values, counts = pc.value_counts(keys).flatten()
    shared = values.filter(pc.greater(counts, 1))
    return ids.filter(pc.equal(keys, shared[0]))[:2].to_pylist() if len(shared) else []


def _refusal(part: Part, cause: str) -> InvalidInput:
    return InvalidInput(_about(part, cause), "ambiguous_file", file=part.file)


def _about(part: Part, text: str) -> str:
    return f"{part.file}: " + text if part.file else text
