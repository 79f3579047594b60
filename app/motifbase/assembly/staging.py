"""Gathers an import's batches: ids and labels become numbers in memory, and properties wait on disk."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.assembly.edge_ends import pack
from motifbase.assembly.interning import Interner
from motifbase.formats.json_columns import with_nul
from motifbase.formats.label_columns import are_lists
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Int64s
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import ALIASES, Batch, EdgeBatch, VertexBatch
from motifbase.model.labels import label_set, members_of

# Rows handled at a time: enough to hide Python's overhead, few enough to stay in the processor's cache.
CHUNK_ROWS = 1 << 16

# Bytes of memory at the peak of arranging and loading: for a distinct id or label, and for each byte of its text
VERTEX_BYTES, _TEXT_BYTES = 130, 4
# For each row that declares a vertex, and for a set of labels
_DECLARATION_BYTES, _SET_BYTES = 40, 400
# For an edge: in any case, and more if any edge has a label, properties or an ordinal
_EDGE_BYTES, _DETAILED_BYTES = 20, 25
# For each byte of the properties of a vertex that is declared again, which are joined in memory
_JOINED_BYTES = 4

_SPOOLED = pa.schema([("row", pa.int64()), ("properties", pa.large_string())])


class PropertySpool:
    """The properties of those rows that have any, in a file that vanishes with the process."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._file = tempfile.SpooledTemporaryFile(1 << 20, dir=str(folder))  # noqa: SIM115
        self._writer = pa.ipc.new_stream(self._file, _SPOOLED)
        self.is_empty = True
        self.bytes = 0
        self._is_written = False

    def add(self, first_row: int, properties: pa.Array | None) -> None:
        if properties is not None:
            self.add_at(np.arange(first_row, first_row + len(properties)), properties)

    def add_at(self, rows: np.ndarray, properties: pa.Array) -> None:
        if properties.null_count == len(properties):
            return
        self.is_empty = False
        table = pa.table([rows.astype(np.int64), properties.cast(pa.large_string())], schema=_SPOOLED).drop_null()
        self.bytes += table.nbytes
        self._writer.write_table(table, max_chunksize=CHUNK_ROWS)

    def chunks(self) -> Iterator[tuple[Int64s, pa.Array]]:
        """In the order of the rows. No more may be added."""
        if not self._is_written:
            self._writer.close()
            self._is_written = True
        self._file.seek(0)
        for batch in pa.ipc.open_stream(self._file):
            yield batch["row"].to_numpy(), batch["properties"]

    def among(self, wanted: Bools) -> Iterator[tuple[Int64s, pa.Array]]:
        for rows, properties in self.chunks():
            chosen = wanted[rows]
            yield (rows, properties) if chosen.all() else (rows[chosen], properties.filter(chosen))

    def close(self) -> None:
        self._file.close()


class Column:
    """Integers that are appended in place, so that a long column is never held twice."""

    def __init__(self, dtype: type) -> None:
        self._values: np.ndarray = np.zeros(0, dtype)
        self.size = 0

    def append(self, values: np.ndarray) -> None:
        end = self.size + len(values)
        if end > len(self._values):
            self._values.resize(end + end // 8, refcheck=False)
        self._values[self.size : end] = values
        self.size = end

    @property
    def values(self) -> np.ndarray:
        """A view, which must be dropped before the column changes."""
        return self._values[: self.size]

    def take(self) -> np.ndarray:
        """Hand the values over, and forget them."""
        values, self._values = self._values, np.zeros(0, self._values.dtype)
        values.resize(self.size, refcheck=False)
        return values


class Staging:
    """Vertices are numbered here in order of first appearance."""

    def __init__(self, folder: Path) -> None:
        self.ids = Interner()
        self.labels = Interner()
        # Sets of several labels have codes below NO_LABEL here, since their own will follow those of all labels.
        self.label_sets: dict[tuple[str, ...], int] = {}
        self.vertex_numbers = Column(np.int32)
        self.vertex_labels = Column(np.int32)
        self.vertex_properties = PropertySpool(folder)
        self.edge_ends = Column(np.int64)
        # Stays empty for as long as no edge has a label
        self.edge_labels = Column(np.int32)
        self.edge_properties = PropertySpool(folder)
        self.has_aliases = False
        self.member_names: list[pa.Array] = []
        self.member_properties = PropertySpool(folder)
        self._member_count = 0
        # For each vertex, whether a row with properties has declared it
        self._described = Column(np.bool_)
        self._repeated_bytes = 0

    def peak_bytes(self, multigraph: bool | None) -> int:
        """An estimate of the most memory that storing these rows will take. That is several times what they hold."""
        detailed = bool(multigraph) or self.edge_labels.size > 0 or not self.edge_properties.is_empty
        return (
            sum(VERTEX_BYTES * len(each) + _TEXT_BYTES * each.texts().nbytes for each in (self.ids, self.labels))
            + _DECLARATION_BYTES * self.vertex_numbers.size
            + sum(VERTEX_BYTES * len(names) + _TEXT_BYTES * names.nbytes for names in self.member_names)
            + _SET_BYTES * len(self.label_sets)
            + _JOINED_BYTES * self._repeated_bytes
            + (_EDGE_BYTES + _DETAILED_BYTES * detailed) * self.edge_ends.size
        )

    def add(self, batch: Batch) -> None:
        if isinstance(batch, VertexBatch):
            self._add_vertices(batch)
        elif isinstance(batch, EdgeBatch):
            self._add_edges(batch)
        else:
            self.member_properties.add(self._member_count, batch.properties)
            self.member_names.append(batch.names.cast(pa.large_string()))
            self._member_count += len(batch.names)

    def close(self) -> None:
        self.vertex_properties.close()
        self.edge_properties.close()
        self.member_properties.close()

    def _add_vertices(self, batch: VertexBatch) -> None:
        spooled = self.vertex_properties.bytes
        self.vertex_properties.add(self.vertex_numbers.size, batch.properties)
        if batch.properties is not None and batch.properties.null_count < len(batch.ids) and not self.has_aliases:
            self.has_aliases = pc.match_substring_regex(batch.properties, rf'"{ALIASES}": ?\[').true_count > 0
        numbers = self._numbers(batch.ids)
        if added := self.vertex_properties.bytes - spooled:
            self._repeated_bytes += added * self._count_repeats(numbers) // len(numbers)
        self.vertex_numbers.append(numbers)
        self.vertex_labels.append(self._codes(batch.labels, len(batch.ids)))

    def _count_repeats(self, numbers: Int32s) -> int:
        self._described.append(np.zeros(len(self.ids) - self._described.size, np.bool_))
        around = self._described.values[numbers.min() : numbers.max() + 1]
        known = np.count_nonzero(around)
        self._described.values[numbers] = True
        return len(numbers) - int(np.count_nonzero(around) - known)

    def _add_edges(self, batch: EdgeBatch) -> None:
        count = len(batch.sources)
        self.edge_properties.add(self.edge_ends.size, batch.properties)
        if self.edge_labels.size or (batch.labels is not None and batch.labels.null_count < count):
            self.edge_labels.append(self._codes(None, self.edge_ends.size - self.edge_labels.size))
            self.edge_labels.append(self._codes(batch.labels, count))
        self.edge_ends.append(pack(self._numbers(batch.sources), self._numbers(batch.targets)))

    def _numbers(self, ids: pa.Array) -> Int32s:
        if ids.null_count:
            raise InvalidInput(
                "A vertex or an end of an edge has no id. Give each one, or leave its row out.", "bad_file"
            )
        return self.ids.numbers(ids)

    def _codes(self, labels: pa.Array | None, count: int) -> Int32s:
        if labels is None:
            return np.full(count, NO_LABEL, np.int32)
        return self._codes_of_lists(labels) if are_lists(labels) else self.labels.numbers(labels)

    def _codes_of_lists(self, lists: pa.Array) -> Int32s:
        storable(lists.flatten(), "label")
        coded = pc.binary_join(lists, "\0").fill_null("").dictionary_encode()
        distinct = [label_set(text.split("\0")) for text in coded.dictionary.to_pylist()]
        names = list(dict.fromkeys(name for each in distinct for name in members_of(each)))
        code_of = dict(zip([*names, None], [*self.labels.numbers(pa.array(names, pa.string())), NO_LABEL], strict=True))
        sets = self.label_sets
        codes = [
            sets.setdefault(each, NO_LABEL - 1 - len(sets)) if isinstance(each, tuple) else code_of[each]
            for each in distinct
        ]
        return np.array(codes, np.int32)[coded.indices.to_numpy()]


def storable(texts: pa.Array, kind: str) -> pa.Array:
    """The same texts, unless one holds the only character that PostgreSQL cannot store."""
    if at_fault := texts.take(with_nul(texts)):
        raise InvalidInput(
            f"The {kind} {at_fault[0].as_py()[:100]!r} holds a NUL character, which cannot be stored. "
            "Remove it, or name the file's encoding if that was misread.",
            "bad_file",
        )
    return texts
