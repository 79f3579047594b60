"""Takes the keys of changed rows from the messages of pgoutput, version 1.

They are in PostgreSQL's manual, under "Logical Replication Message Formats".
"""

import struct
from collections.abc import Iterator

_COUNT, _LENGTH, _OID = struct.Struct(">h"), struct.Struct(">i"), struct.Struct(">I")
_TEXT = ord("t")


def oid_in(message: bytes) -> int:
    """The table of a Relation, Insert, Update or Delete."""
    return _OID.unpack_from(message, 1)[0]


def column_names(relation: bytes) -> list[str]:
    # After the schema, the table's name and a byte for its replica identity
    at = relation.index(0, relation.index(0, 5) + 1) + 2
    [count], at, names = _COUNT.unpack_from(relation, at), at + 2, []
    for _ in range(count):
        # A byte of flags, the name, and eight bytes for the type
        end = relation.index(0, at + 1)
        names.append(relation[at + 1 : end].decode())
        at = end + 9
    return names


def rows_in(change: bytes) -> Iterator[list[bytes | None]]:
    """The old row or key, if there is one, and the new row. None is a null, or a large value that did not change."""
    at = 5
    while at < len(change):
        [count], at = _COUNT.unpack_from(change, at + 1), at + 3
        values: list[bytes | None] = []
        for _ in range(count):
            if change[at] == _TEXT:
                start = at + 5
                at = start + _LENGTH.unpack_from(change, at + 1)[0]
                values.append(change[start:at])
            else:
                at += 1
                values.append(None)
        yield values
