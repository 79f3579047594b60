"""What it takes to look around a stored graph: its vertices' names by ranges of numbers, and its properties' names."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.model.arrays import Int32s
from motifbase.model.graph import Vertex
from motifbase.storage.graphs.scanning import scan
from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import (
    fetch,
    packed_pairs,
    packed_texts,
    unpack_ints,
    unpack_pairs,
    unpack_texts,
)

Owners = Literal["vertices", "edges"]

_LONGEST_EXAMPLE = 100


class Names(NamedTuple):
    """A vertex has an entry for each of its names."""

    numbers: Int32s
    degrees: Int32s
    texts: pa.Array


class PropertyUse(NamedTuple):
    name: str
    # As JSON calls it
    type: str
    uses: int
    example: Any


def read_names(snapshot: Snapshot, numbers: range, property: str | None) -> Names:
    """The ids of these vertices, or the texts and numbers that a property of theirs is or lists."""
    values: list[str] = [str(numbers.start), str(numbers.stop)]
    name, source = "id", f"{snapshot.vertices.as_string()} WHERE number >= $1::int8 AND number < $2::int8"
    if property is not None:
        values.append(property)
        value = "(properties -> $3::text)"
        columns = f"number, out_degree, in_degree, jsonb_path_query({value}, 'lax $[*]') AS name"
        named = f"(SELECT {columns} FROM {source} AND {value} IS NOT NULL) named"
        name, source = "(name #>> '{}')", f"{named} WHERE jsonb_typeof(name) IN ('string', 'number')"
    statement = f"SELECT {packed_pairs('number', _degree(snapshot))}, {packed_texts(name)} FROM {source}"
    [(pairs, texts)] = fetch(snapshot, statement, values, prepare=False)
    return Names(*unpack_pairs(pairs), unpack_texts(texts))


def number_of(snapshot: Snapshot, id: str) -> int | None:
    statement = f"SELECT number FROM {snapshot.vertices.as_string()} WHERE id = $1::text"
    # PostgreSQL's text holds no NUL, so no vertex has one.
    return None if "\0" in id else next((number for (number,) in fetch(snapshot, statement, [id], False)), None)


def read_with_degrees(snapshot: Snapshot, numbers: Sequence[int]) -> list[tuple[Vertex, int]]:
    """In the order of the numbers."""
    statement = snapshot.partitions.statement(
        "SELECT number, id, (SELECT coalesce(members, to_jsonb(name)) FROM {labels} WHERE code = label), properties, "
        f"{_degree(snapshot)} FROM {{vertices}} WHERE number = ANY(%s::int[])"
    )
    rows = snapshot.connection.execute(statement, [list(numbers)], prepare=False).fetchall()
    found = {
        number: (Vertex(id, tuple(labels) if isinstance(labels, list) else labels, properties or {}), degree)
        for number, id, labels, properties, degree in rows
    }
    return [found[number] for number in numbers]


def touched_since(snapshot: Snapshot, version: int) -> Int32s | None:
    """The vertices that edits have changed, or changed an edge of. None if the log does not reach back so far."""
    [(versions, numbers)] = fetch(
        snapshot,
        "SELECT count(*), string_agg(vertices || pairs, '') FROM motifbase.changes "
        "WHERE graph_key = $1 AND version > $2",
        [snapshot.info.key, version],
    )
    return np.unique(unpack_ints(numbers)) if versions == snapshot.info.version - version else None


def property_uses(
    snapshot: Snapshot, owners: Owners, most_slices: int | None
) -> Iterator[tuple[int, list[PropertyUse]]]:
    """For each slice of the table, or of some that are spread over it: its rows, and the properties that they have."""
    uses = (
        "(SELECT coalesce(json_agg(uses)::text, '[]') FROM ("
        "SELECT key, jsonb_typeof(value) AS type, count(*), "
        f'min(value::text COLLATE "C") FILTER (WHERE octet_length(value::text) <= {_LONGEST_EXAMPLE}) '
        "FROM unnest(array_agg(properties) FILTER (WHERE properties IS NOT NULL)) objects, jsonb_each(objects) "
        "WHERE value <> 'null' GROUP BY 1, 2) uses)"
    )
    for rows, listed in scan(snapshot, owners, "count(*)", uses, most=most_slices):
        found = (use.values() for use in json.loads(listed))
        yield rows, [PropertyUse(name, type, count, text and json.loads(text)) for name, type, count, text in found]


def _degree(snapshot: Snapshot) -> str:
    return "(out_degree + in_degree)" if snapshot.info.directed else "out_degree"
