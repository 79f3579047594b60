"""Gathers an import's batches: ids and labels become numbers in memory, and edges and properties are spooled."""

from collections.abc import Iterator
from typing import TypeGuard

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.assembly.edge_ends import pack
from motifbase.assembly.interning import Interner
from motifbase.assembly.spooling import Spool, Workspace, cut
from motifbase.formats.json_columns import with_nul
from motifbase.formats.label_columns import are_lists
from motifbase.model.allowance import VERTEX_BYTES
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Int64s
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import ALIASES, Batch, EdgeBatch, VertexBatch
from motifbase.model.labels import label_set, members_of

# The most copies of a row that are spooled at once: as it came, and in two orders
SPOOLED_COPIES = 3
# Bytes of memory at the peak of arranging and loading, for each byte of a distinct id or label
_TEXT_BYTES = 4
# For each row that declares a vertex, and for a set of labels
_DECLARATION_BYTES, _SET_BYTES = 40, 400
# For each byte of the properties of a vertex that is declared again, which are joined in memory
_JOINED_BYTES = 4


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

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.ids = Interner()
        self.labels = Interner()
        # Sets of several labels have codes below NO_LABEL here, since their own will follow those of all labels.
        self.label_sets: dict[tuple[str, ...], int] = {}
        self.vertex_numbers = Column(np.int32)
        self.vertex_labels = Column(np.int32)
        # The `row` and `properties` of those that have any
        self.described_rows = Spool(workspace)
        # Their packed `ends`, with `label` and `properties` where a batch has any
        self.edges, self.edge_columns = Spool(workspace), {"ends"}
        self.has_aliases = False
        # Their `name` and `properties`
        self.members = Spool(workspace)
        self._name_bytes = 0
        # For each vertex, whether a row with properties has declared it
        self._described = Column(np.bool_)
        self._repeated_bytes = 0

    @property
    def spooled_bytes(self) -> int:
        return self.described_rows.bytes + self.edges.bytes + self.members.bytes

    @property
    def resident_bytes(self) -> int:
        """An estimate of the most memory that will be taken by what cannot be spooled."""
        return (
            sum(VERTEX_BYTES * len(each) + _TEXT_BYTES * each.text_bytes for each in (self.ids, self.labels))
            + _DECLARATION_BYTES * self.vertex_numbers.size
            + VERTEX_BYTES * self.members.rows
            + _TEXT_BYTES * self._name_bytes
            + _SET_BYTES * len(self.label_sets)
            + _JOINED_BYTES * self._repeated_bytes
        )

    def add(self, batch: Batch) -> None:
        if isinstance(batch, VertexBatch):
            self._add_vertices(batch)
        elif isinstance(batch, EdgeBatch):
            self._add_edges(batch)
        else:
            properties = pa.nulls(len(batch.names)) if batch.properties is None else batch.properties
            self._spool(self.members, name=_large(batch.names), properties=_large(properties))
            self._name_bytes += batch.names.nbytes

    def vertex_properties(self, wanted: Bools) -> Iterator[tuple[Int64s, pa.Array]]:
        """Of the rows that a mask chooses, those that have any."""
        for batch in self.described_rows:
            chosen = batch if (mask := wanted[batch["row"].to_numpy()]).all() else batch.filter(mask)
            yield chosen["row"].to_numpy(), chosen["properties"]

    def _add_vertices(self, batch: VertexBatch) -> None:
        numbers = self._numbers(batch.ids)
        if _has_any(batch.properties):
            rows = self.vertex_numbers.size + pc.indices_nonzero(batch.properties.is_valid()).to_numpy().astype(
                np.int64
            )
            self._spool(self.described_rows, row=rows, properties=(texts := _large(batch.properties.drop_null())))
            self.has_aliases = self.has_aliases or pc.match_substring_regex(texts, rf'"{ALIASES}": ?\[').true_count > 0
            self._repeated_bytes += texts.nbytes * self._count_repeats(numbers) // len(numbers)
        self.vertex_numbers.append(numbers)
        self.vertex_labels.append(self._codes(batch.labels, len(batch.ids)))

    def _count_repeats(self, numbers: Int32s) -> int:
        self._described.append(np.zeros(len(self.ids) - self._described.size, np.bool_))
        around = self._described.values[numbers.min() : numbers.max() + 1]
        known = np.count_nonzero(around)
        self._described.values[numbers] = True
        return len(numbers) - int(np.count_nonzero(around) - known)

    def _add_edges(self, batch: EdgeBatch) -> None:
        columns: dict[str, np.ndarray | pa.Array] = {
            "ends": pack(self._numbers(batch.sources), self._numbers(batch.targets))
        }
        if _has_any(batch.labels):
            columns["label"] = self._codes(batch.labels, len(batch.sources))
        if _has_any(batch.properties):
            columns["properties"] = _large(batch.properties)
        self.edge_columns.update(columns)
        self._spool(self.edges, **columns)

    def _spool(self, spool: Spool, **columns: np.ndarray | pa.Array) -> None:
        for batch in pa.table(columns).to_batches():
            for part in cut(batch, self.workspace.run_bytes):
                spool.add(part)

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


def _has_any(column: pa.Array | None) -> TypeGuard[pa.Array]:
    return column is not None and column.null_count < len(column)


def _large(texts: pa.Array) -> pa.Array:
    """Together they may pass the 2 GB of a plain string array."""
    return texts.cast(pa.large_string())


def storable(texts: pa.Array, kind: str) -> pa.Array:
    """The same texts, unless one holds the only character that PostgreSQL cannot store."""
    if at_fault := texts.take(with_nul(texts)):
        raise InvalidInput(
            f"The {kind} {at_fault[0].as_py()[:100]!r} holds a NUL character, which cannot be stored. "
            "Remove it, or name the file's encoding if that was misread.",
            "bad_file",
        )
    return texts
