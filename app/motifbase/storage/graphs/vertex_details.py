"""What a stored graph's vertices hold beyond the ends of its edges."""

from motifbase.storage.postgres.database import Snapshot
from motifbase.storage.postgres.packing import fetch

_DETAILS = {
    "vertex labels": "label IS NOT NULL",
    "vertex properties": "properties IS NOT NULL",
    "vertices without edges": "out_degree = 0 AND in_degree = 0 AND loops = 0",
}


def vertex_details(snapshot: Snapshot, numbers: range) -> list[str]:
    tests = ", ".join(f"bool_or({test})" for test in _DETAILS.values())
    statement = f"SELECT {tests} FROM {snapshot.vertices.as_string()} WHERE number >= $1::int4 AND number < $2::int4"
    [found] = fetch(snapshot, statement, [numbers.start, numbers.stop])
    return [name for name, is_there in zip(_DETAILS, found, strict=True) if is_there]
