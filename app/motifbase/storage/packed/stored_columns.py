"""Reads a graph's properties: from its pieces, and from jsonb where edits have outdated those."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.assembly.columns.parts import Objects, Part
from motifbase.assembly.edge_ends import pack, unpack
from motifbase.assembly.spooling import CHUNK_ROWS
from motifbase.model.arrays import Int64s, positions_in
from motifbase.storage.graphs.repository import Repository, damaged
from motifbase.storage.packed.pieces import MOST_BYTES, Chunk, Owners, decoded_part
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.packing import array_text, fetch_beside, unpack_ints
from motifbase.storage.postgres.partitions import Partitions
from motifbase.storage.postgres.transactions import Snapshot

# Of a graph's rows in `outdated`: whether they lead without a gap from its pieces to the version {0}
IS_PACKED_SQL = "coalesce(count(*) = {0} + 1 - min(outdated.version) FILTER (WHERE vertices IS NULL), false)"
# So many huge values still fit in memory.
_ROWS_A_FETCH = 512
_RANK = "row_number() OVER (ORDER BY source, target, ordinal) - 1"
# OFFSET 0 keeps it to one probe of the index for each key.
_CHOSEN = {
    "vertices": "unnest(%s::int4[]) asked, LATERAL (SELECT * FROM {vertices} WHERE number = asked OFFSET 0) own",
    "edges": "unnest(%s::int4[], %s::int4[]) asked (near, far), "
    "LATERAL (SELECT * FROM {edges} WHERE source = near AND target = far OFFSET 0) own",
}


class Listed(NamedTuple):
    """A piece without its data."""

    position: int
    owners: Owners
    name: str | None
    is_plain: bool
    size: int


class StoredColumns:
    """Of a graph that is not packed, all is read from jsonb."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, graph = snapshot, Repository.of(snapshot)
        log = graph.queue(
            f"SELECT {IS_PACKED_SQL.format('%s::int8')}, string_agg(vertices, ''), string_agg(pairs, '') "
            "FROM motifbase.outdated WHERE graph_key = {key}",
            snapshot.info.version,
        )
        rows = graph.run(
            "SELECT position, owners, name, is_plain, length(data) FROM motifbase.pieces "
            "WHERE graph_key = {key} ORDER BY position"
        )
        [(self.is_packed, vertices, pairs)] = log
        self.listed = list(map(Listed._make, rows)) if self.is_packed else []
        if len(vertices or b"") % 4 or len(pairs or b"") % 12:
            raise damaged()
        self._numbers = np.unique(unpack_ints(vertices))
        sources, targets, gains = unpack_ints(pairs).reshape(-1, 3).T
        self._pairs, places = np.unique(pack(sources, targets), return_inverse=True)
        self._gains = np.bincount(places, gains, len(self._pairs)).astype(np.int64)

    def sizes(self, owners: Owners) -> Counter[str | None]:
        """The bytes of each name's pieces."""
        sizes = Counter[str | None]()
        for piece in self.listed:
            if piece.owners == owners:
                sizes[piece.name] += piece.size
        return sizes

    def parts(self, owners: Owners, names: Collection[str] | None, all_ends: Iterable[Int64s]) -> Iterator[Part]:
        """Of these properties, or all. `all_ends` are the packed ends of every edge, in ascending batches."""
        if not self.is_packed:
            yield from self.from_jsonb(owners, names)
            return

        # For edges it takes a pass over them all, which a graph without their properties is spared.
        @cache
        def spans() -> _Spans:
            if owners == "edges":
                return _Spans.of_pairs(self._pairs, self._gains, all_ends)
            return _Spans(self._numbers, self._numbers + 1, np.zeros_like(self._numbers))

        keys = [self._numbers] if owners == "vertices" else list(unpack(self._pairs))
        for part in self.from_jsonb(owners, names, *keys) if len(keys[0]) else ():
            yield part if owners == "vertices" else part._replace(items=spans().items[part.items])
        info = self._snapshot.info
        for part in self._from_pieces(owners, names):
            items = (part := spans().moved(part)).items
            bound = info.number_bound if owners == "vertices" else info.edge_count
            if len(items) and not 0 <= items.min() <= items.max() < bound:
                raise damaged()
            yield part

    def from_jsonb(self, owners: Owners, names: Collection[str] | None, *keys: np.ndarray) -> Iterator[Part]:
        for chunk in jsonb_chunks(self._snapshot.connection, self._snapshot.partitions, owners, *keys):
            yield from Objects(*chunk).parts(names)

    def _from_pieces(self, owners: Owners, names: Collection[str] | None) -> Iterator[Part]:
        wanted = [
            piece
            for piece in self.listed
            if piece.owners == owners and (names is None or piece.name is None or piece.name in names)
        ]
        turns = iter(np.cumsum([piece.size for piece in wanted]) // MOST_BYTES)
        statement = "SELECT name, first, data FROM motifbase.pieces WHERE graph_key = $1 AND position = ANY($2::int4[])"
        for _, some in groupby(wanted, lambda _: next(turns)):
            positions = array_text(np.array([piece.position for piece in some]))
            for row in fetch_beside(self._snapshot, statement, [self._snapshot.info.key, positions]):
                part = decoded_part(*row)
                yield from Objects(part.items, part.values).parts(names) if part.name is None else [part]


@dataclass
class _Spans:
    """The runs of items that are outdated, where they lie now, and by how many items each has grown."""

    firsts: np.ndarray
    lasts: np.ndarray
    gains: np.ndarray

    @classmethod
    def of_pairs(cls, pairs: Int64s, gains: Int64s, all_ends: Iterable[Int64s]) -> "_Spans":
        firsts, lasts = np.zeros((2, len(pairs)), np.int64)
        for ends in all_ends if len(pairs) else ():
            firsts += ends.searchsorted(pairs)
            lasts += ends.searchsorted(pairs, "right")
        return cls(firsts, lasts, gains)

    @cached_property
    def items(self) -> Int64s:
        return positions_in(self.firsts, self.lasts - self.firsts)

    def moved(self, part: Part) -> Part:
        """Without what is outdated, and with the other items where they lie now."""
        if not len(self.firsts):
            return part
        shifts = np.append(0, self.gains.cumsum())
        passed = (self.lasts - shifts[1:]).searchsorted(part.items, "right")
        items = part.items + shifts[passed]
        holds = (passed == len(self.firsts)) | (items < self.firsts.take(passed, mode="clip"))
        return part._replace(items=items[holds], values=part.values.filter(holds))


def jsonb_chunks(connection: Connection, partitions: Partitions, owners: Owners, *keys: np.ndarray) -> Iterator[Chunk]:
    """Of all that have properties, or of those with these numbers or ends. Edges are then ranked among those."""
    item, rows = "number" if owners == "vertices" else _RANK, f"{{{owners}}}"
    if keys:
        rows = _CHOSEN[owners]
    else:
        # Ranking would take far longer than finding that there is nothing to read.
        rows += f" WHERE EXISTS (SELECT FROM {rows} WHERE properties IS NOT NULL)"
    statement = f"SELECT item, properties::text FROM (SELECT {item} AS item, properties FROM {rows}) found"
    with connection.cursor(owners, binary=True) as cursor:
        cursor.execute(partitions.statement(f"{statement} WHERE properties IS NOT NULL"), list(map(array_text, keys)))
        items, texts, size = list[int](), list[pa.Array](), 0
        while found := cursor.fetchmany(_ROWS_A_FETCH):
            numbers, objects = zip(*found, strict=True)
            items += numbers
            texts.append(pa.array(objects, pa.large_string()))
            if (size := size + texts[-1].nbytes) >= MOST_BYTES or len(items) >= CHUNK_ROWS:
                yield np.array(items), pa.concat_arrays(texts)
                items, texts, size = [], [], 0
        if items:
            yield np.array(items), pa.concat_arrays(texts)
