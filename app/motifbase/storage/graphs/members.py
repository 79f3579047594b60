"""The members of a stored collection: their rows, and the runs of vertex numbers that they own."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.model import actions
from motifbase.model.arrays import Int64s, MemberTable, Spans
from motifbase.model.errors import InvalidInput, NotFound
from motifbase.storage.postgres.conditions import Parameters
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import array_sql, fetch, packed_pairs, packed_texts, unpack_pairs, unpack_texts
from motifbase.storage.postgres.tables import INDEXED_NAME
from motifbase.storage.postgres.weights import FIRST_ROWS, next_rows

_ROWS_AT_ONCE = 20_000
_PROPERTIES = "coalesce(properties::text, '{}')"


class MemberRow(NamedTuple):
    start: int
    position: int
    stop: int
    name: str
    # As JSON
    properties: str


def named_sql(name: str) -> str:
    """True of the member that the expression names, in a form that the index serves."""
    return f"{INDEXED_NAME.format('name')} = {INDEXED_NAME.format(name)} AND name = {name}"


def span_around(snapshot: Snapshot, number: str) -> str:
    """A query for the `start` and `stop` of the member that has the vertex."""
    return f"SELECT start, stop FROM {_of(snapshot)} AND start <= {number} ORDER BY start DESC, position DESC LIMIT 1"


def find_member(snapshot: Snapshot, name: str) -> MemberRow:
    require_collection(snapshot)
    rows = [] if "\0" in name else fetch(snapshot, f"{_select(snapshot)} AND {named_sql('$1::text')}", [name])
    if not rows:
        raise NotFound(
            f"The collection {snapshot.info.name!r} has no member {name[:100]!r}. Names are exact text.",
            "unknown_member",
        )
    return MemberRow(*rows[0])


def members_after(snapshot: Snapshot, start: int, position: int, most: int) -> list[MemberRow]:
    """In the order in which they were added."""
    statement = f"{_select(snapshot)} AND (start, position) > ($1::int8, $2::int8) ORDER BY start, position LIMIT $3"
    return [MemberRow(*row) for row in fetch(snapshot, statement, [start, position, most])]


def count_vertices(snapshot: Snapshot, members: list[MemberRow]) -> list[int]:
    """Edits may have left gaps in their spans."""
    parameters = Parameters()
    starts, stops = (array_sql(np.array([each[at] for each in members], np.int32), parameters) for at in (0, 2))
    counted = f"SELECT count(*) FROM {snapshot.vertices.as_string()} WHERE number >= start AND number < stop"
    statement = f"SELECT ({counted}) FROM unnest({starts}, {stops}) WITH ORDINALITY asked (start, stop, place)"
    return [count for (count,) in fetch(snapshot, f"{statement} ORDER BY place", parameters.values)]


def require_collection(snapshot: Snapshot) -> None:
    if not snapshot.info.is_collection:
        raise InvalidInput(
            f"The graph {snapshot.info.name!r} is no collection, so it has no members. " + actions.IMPORT_COLLECTION,
            "not_a_collection",
        )


def read_members(snapshot: Snapshot, least_start: int = 0) -> MemberTable | None:
    """Those from a vertex number on. None unless the graph is a collection."""
    if not snapshot.info.is_collection:
        return None
    starts, stops, names, properties = zip(*_slices(snapshot, least_start), strict=True)
    return MemberTable(Spans(*map(np.concatenate, (starts, stops))), *map(pa.concat_arrays, (names, properties)))


class StoredMembers:
    """Members that stay in PostgreSQL. Only their spans are read whole."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    @cached_property
    def spans(self) -> Spans:
        [(packed,)] = fetch(self._snapshot, f"SELECT {packed_pairs('start', 'stop')} FROM {_filled(self._snapshot)}")
        return Spans(*map(np.sort, unpack_pairs(packed)))

    def names(self, places: Int64s) -> pa.Array:
        return self._column("name", places)

    def properties(self, places: Int64s) -> pa.Array:
        return self._column(_PROPERTIES, places)

    def _column(self, expression: str, places: Int64s) -> pa.Array:
        parameters, (wanted, positions) = Parameters(), np.unique(places, return_inverse=True)
        among = f"start = ANY({array_sql(self.spans.starts[wanted], parameters)})"
        rows = f"SELECT {expression} AS value FROM {_filled(self._snapshot)} AND {among} ORDER BY start"
        [(packed,)] = fetch(self._snapshot, f"SELECT {packed_texts('value')} FROM ({rows}) found", parameters.values)
        return unpack_texts(packed).take(positions)


def _slices(snapshot: Snapshot, least: int) -> Iterator[tuple[np.ndarray, np.ndarray, pa.Array, pa.Array]]:
    """At least one."""
    columns = f"{packed_pairs('start', 'stop')}, {packed_texts('name')}, {packed_texts(_PROPERTIES)}"
    rows = f"SELECT * FROM {_filled(snapshot)} AND start >= $1::int8 ORDER BY start LIMIT $2::int8"
    step = FIRST_ROWS
    while True:
        [(spans, names, properties)] = fetch(snapshot, f"SELECT {columns} FROM ({rows}) found", [least, step])
        starts, stops = unpack_pairs(spans)
        yield starts, stops, unpack_texts(names), unpack_texts(properties)
        if len(starts) < step:
            return
        least, step = int(stops[-1]), next_rows(step, len(names) + len(properties), _ROWS_AT_ONCE)


def _of(snapshot: Snapshot) -> str:
    return f"motifbase.members WHERE graph_key = {snapshot.info.key}"


def _filled(snapshot: Snapshot) -> str:
    return f"{_of(snapshot)} AND stop > start"


def _select(snapshot: Snapshot) -> str:
    return f"SELECT start, position, stop, name, {_PROPERTIES} FROM {_of(snapshot)}"
