"""TUDataset (Morris et al., 2020): one list of all edges, and files with a line for each vertex, edge or graph."""

import io
import re
from collections.abc import Generator, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from motifbase.formats.input.collector import NUMBERED_BATCH_ROWS, number_ids
from motifbase.formats.input.members import Roll
from motifbase.formats.input.source import Source, shown
from motifbase.formats.json_columns import json_objects
from motifbase.formats.values import number_or_text, to_json
from motifbase.model.arrays import Bools, Int64s
from motifbase.model.importing import Batch, EdgeBatch, MemberBatch, VertexBatch
from motifbase.model.member_ids import id_prefix

_FILE = re.compile(r"(?:(.*)_)?(A|graph_indicator|(?:node|edge|graph)_(?:labels|attributes))\.txt")


def is_among(sources: list[Source]) -> bool:
    return any(source.path.name.endswith("graph_indicator.txt") for source in sources)


def read_all_members(sources: list[Source], roll: Roll) -> Iterator[Batch]:
    datasets: dict[tuple[object, ...], dict[str, Source]] = {}
    for source in sources:
        if found := _FILE.fullmatch(source.path.name):
            datasets.setdefault((source.path.parent, found[1]), {})[found[2]] = source
        else:
            source.note("The file was left out, as it is no part of a TUDataset.")
    for files in datasets.values() or [{"other": sources[0]}]:
        for needed in {"A", "graph_indicator"} - files.keys():
            raise next(iter(files.values())).error(
                f"The TUDataset lacks its file that ends in _{needed}.txt. Give all its files."
            )
        files["A"].begin()
        yield from _Dataset(files).batches(roll)


class _Dataset:
    def __init__(self, files: dict[str, Source]) -> None:
        self._files = files

    def batches(self, roll: Roll) -> Iterator[Batch]:
        [graphs] = _numbers(self._files["graph_indicator"], 1, np.iinfo(np.int32).max)
        self._files["graph_indicator"].check_declared(count := int(graphs.max(initial=-1)) + 1, None)
        prefixes = yield from self._members(count, roll)
        ids = pa.array([], pa.large_string())
        if len(graphs):
            numbers = number_ids(np.arange(1, len(graphs) + 1)).cast(ids.type)
            ids = pc.binary_join_element_wise(prefixes.take(graphs), numbers, pa.scalar("", ids.type))
        labels, properties = self._described("node", len(graphs))
        for rows in _pieces(np.arange(len(graphs))):
            yield VertexBatch(
                *(None if each is None else each.take(rows).cast(pa.string()) for each in (ids, labels, properties))
            )

        file = self._files["A"]
        sources, targets = _numbers(file, 2, len(graphs))
        for row in np.flatnonzero(graphs[sources] != graphs[targets])[:1]:
            raise file.error(
                "The edge joins vertices of two graphs. The files may be of different datasets.", int(row) + 1
            )
        labels, properties = self._described("edge", len(sources))
        for rows in _pieces(np.flatnonzero(_kept_edges(file, sources, targets))):
            columns = (
                ids.take(sources[rows]),
                ids.take(targets[rows]),
                *(None if each is None else each.take(rows) for each in (labels, properties)),
            )
            yield EdgeBatch(*(None if each is None else each.cast(pa.string()) for each in columns))

    def _members(self, count: int, roll: Roll) -> Generator[Batch, None, pa.Array]:
        """Gives the prefixes of their ids."""
        fields = {}
        for name, kind in (("class", "graph_labels"), ("attributes", "graph_attributes")):
            if kind in self._files:
                fields[name] = _as_json(self._lines(kind, count))
        names = [roll.enter(self._files["A"], None) for _ in range(count)]
        yield MemberBatch(pa.array(names, pa.string()), json_objects(fields))
        return pa.array(map(id_prefix, names), pa.large_string())

    def _described(self, kind: str, count: int) -> tuple[pa.Array | None, pa.Array | None]:
        """Labels and properties."""
        labels = properties = None
        if f"{kind}_labels" in self._files:
            labels = self._lines(f"{kind}_labels", count)
        if f"{kind}_attributes" in self._files:
            properties = json_objects({"attributes": _as_json(self._lines(f"{kind}_attributes", count))})
        return labels, properties

    def _lines(self, kind: str, count: int) -> pa.Array:
        source, parts = self._files[kind], [pa.array([], pa.string())]
        for _, block in source.blocks():
            lines = pc.utf8_trim_whitespace(pc.split_pattern(pa.array([block.decode()]), "\n").values)
            parts.append(lines.filter(pc.not_equal(lines, "")))
        if (found := sum(map(len, parts))) != count:
            raise source.error(
                f"The file has {found:,} lines where the other files call for {count:,}. It may be truncated."
            )
        return pa.concat_arrays(parts)


def _numbers(source: Source, width: int, most: int) -> Int64s:
    """A row for each column of the file, counted from 0."""
    names, parts = ["first", "second"][:width], [np.empty((width, 0), np.int64)]
    conversion = csv.ConvertOptions(column_types=dict.fromkeys(names, pa.int64()), null_values=[])
    for first, block in source.blocks():
        try:
            table = csv.read_csv(
                io.BytesIO(block), csv.ReadOptions(use_threads=False, column_names=names), None, conversion
            )
            parts.append(np.array([column.to_numpy() for column in table.columns]) - 1)
            is_faulty = parts[-1].min(initial=0) < 0 or parts[-1].max(initial=0) >= most
        except pa.ArrowInvalid:
            is_faulty = True
        if is_faulty and block.strip():
            for line, text in enumerate(block.decode().split("\n"), first):
                cells = [cell.strip(" \t") for cell in text.split(",")]
                fits = all(re.fullmatch("[0-9]{1,18}", cell) and 0 < int(cell) <= most for cell in cells)
                if text and not (fits and len(cells) == width):
                    wanted = "two numbers of vertices with a comma between" if width == 2 else "a graph's number"
                    raise source.error(f"Expected {wanted}, from 1 to {most:,}, but found {shown(text)}.", line)
    return np.concatenate(parts, axis=1)


def _kept_edges(file: Source, sources: Int64s, targets: Int64s) -> Bools:
    """An undirected dataset lists each edge from both of its ends."""
    is_symmetric = np.array_equal(np.sort(sources << 32 | targets), np.sort(targets << 32 | sources))
    file.directed = not is_symmetric
    return (sources <= targets) | (not is_symmetric or bool(file.options.directed))


def _as_json(lines: pa.Array) -> pa.Array:
    """A value, or a list of several."""

    def value(text: str) -> str:
        items = [number_or_text(item.strip()) for item in text.split(",")]
        return to_json(items if items[1:] else items[0])

    coded = lines.dictionary_encode()
    return pa.array(map(value, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)


def _pieces(rows: Int64s) -> Iterator[Int64s]:
    return (rows[first : first + NUMBERED_BATCH_ROWS] for first in range(0, len(rows), NUMBERED_BATCH_ROWS))
