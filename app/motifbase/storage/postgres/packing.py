"""Whole columns as single binary values, which cross from PostgreSQL to NumPy without a Python object a row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.model.arrays import Bools, Int32s, Int64s, Texts
from motifbase.storage.postgres.calls import Call
from motifbase.storage.postgres.conditions import Parameters
from motifbase.storage.postgres.database import Snapshot


def fetch(
    snapshot: Snapshot, statement: str, values: Sequence[Any] = (), prepare: bool = True
) -> list[tuple[Any, ...]]:
    """Runs a statement with $1-style parameters on the snapshot's own connection, where its cursors are."""
    return snapshot.connection.call(Call(statement, values, may_prepare=prepare))[0]


def fetch_beside(
    snapshot: Snapshot, statement: str, values: Sequence[Any] = (), prepare: bool = True
) -> list[tuple[Any, ...]]:
    """The same on whichever connection is free, so beside other threads' statements."""
    return snapshot.read(lambda connection: connection.call(Call(statement, values, may_prepare=prepare))[0])


def among_sql(column: str, numbers: Int32s, parameters: Parameters) -> str:
    """True where the column is one of the numbers, which ascend without repeats.

    The subqueries hide the values from the planner. It then always takes the index, keeps one plan for all calls, and
    does not estimate each number in turn, which would cost a quarter as much as the reading.
    """
    if len(numbers) > 1 and numbers[-1] - numbers[0] == len(numbers) - 1:
        first, last = (parameters.add(str(number), "int4") for number in (numbers[0], numbers[-1]))
        return f"{column} BETWEEN (SELECT {first}) AND (SELECT {last})"
    return f"{column} = ANY({array_sql(numbers, parameters)})"


def array_sql(numbers: Int32s, parameters: Parameters) -> str:
    return f"(SELECT {parameters.add(array_text(numbers), 'int4[]')})::int4[]"


def array_text(numbers: np.ndarray) -> str:
    """psycopg would convert a list an item at a time."""
    return f"{{{orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].decode()}}}"


def at_places_sql(places: Int64s, parameters: Parameters) -> str:
    """True of the rows at these places, as `unpack_places` gives them."""
    blocks, items = (pa.array(part).cast(pa.string()) for part in divmod(places, 1 << 16))
    each = pc.binary_join_element_wise('"(', blocks, ",", items, ')",', "")
    listed = Texts.of(each).data[:-1].tobytes().decode()
    return f"ctid = ANY((SELECT {parameters.add('{' + listed + '}', 'tid[]')})::tid[])"


# The aggregates of one SELECT see its rows in the same order, so their columns line up.


PACKED_PLACES = "string_agg(tidsend(ctid), '')"


def packed_ints(expression: str) -> str:
    return f"string_agg(int4send({expression}), '')"


def packed_pairs(first: str, second: str) -> str:
    """Two columns at little more than the cost of one. `second` may not be negative."""
    return f"string_agg(int8send({first}::int8 << 32 | {second}), '')"


def packed_texts(expression: str) -> str:
    """Separated by NUL, which PostgreSQL's text cannot hold."""
    return f"string_agg(textsend({expression}), decode('00', 'hex'))"


def packed_flags(conditions: Sequence[str]) -> str:
    """A digit for each condition. Null counts as false."""
    digits = [f"CASE WHEN {condition} THEN '1' ELSE '0' END" for condition in conditions]
    # An array, since a statement's columns and a function's arguments are limited in number
    row = digits[0] if len(digits) == 1 else f"array_to_string(ARRAY[{', '.join(digits)}], '')"
    return f"string_agg({row}, '')"


def unpack_flags(packed: str | None, width: int) -> Bools:
    """A row for each condition, and a column for each row of the table."""
    return (np.frombuffer((packed or "").encode(), np.uint8) == ord("1")).reshape(-1, width).T


def unpack_ints(packed: bytes | None) -> Int32s:
    return np.frombuffer(packed or b"", ">i4").astype(np.int32)


def unpack_pairs(packed: bytes | None) -> tuple[Int32s, Int32s]:
    both = np.frombuffer(packed or b"", ">i4")
    return both[0::2].astype(np.int32), both[1::2].astype(np.int32)


def unpack_keys(packed: bytes | None) -> Int64s:
    """Packed pairs as numbers that sort as the pairs do."""
    return np.frombuffer(packed or b"", ">i8").astype(np.int64)


def unpack_places(packed: bytes | None) -> Int64s:
    """Each row's ctid as one number. It holds for as long as the snapshot does."""
    ctids = np.frombuffer(packed or b"", [("block", ">u4"), ("item", ">u2")])
    return ctids["block"].astype(np.int64) << 16 | ctids["item"]


def unpack_texts(packed: bytes | None) -> pa.Array:
    if packed is None:
        return pa.array([], pa.large_string())
    return pc.split_pattern(pa.array([packed], pa.large_binary()), b"\0").values.cast(pa.large_string())


def without_empty(texts: pa.Array) -> pa.Array:
    """Packed texts have no nulls, so an empty one stands in."""
    return pc.if_else(pc.equal(texts, ""), None, texts)


def nullable(positions: np.ndarray) -> pa.Array:
    """For Arrow's `take`, which then gives null for each negative one."""
    return pa.array(positions, mask=positions < 0)
