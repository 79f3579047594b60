"""Checking what is derived from a graph's edge table, and deriving it again."""

from typing import Any

from motifbase.service.runtime import Runtime
from motifbase.storage.packed import rebuilding
from motifbase.storage.packed.verifying import verify


def verify_graph(runtime: Runtime, name: str, rebuild: bool = False) -> dict[str, Any]:
    """What differs, as JSON values. With `rebuild`, that is what differed before."""
    with runtime.database.snapshot(name) as snapshot:
        found, version = verify(snapshot), snapshot.info.version
    return {
        "name": name,
        "version": version,
        "consistent": not found.count,
        "difference_count": found.count,
        "differences": found.listed,
        "rebuilt_version": rebuilding.rebuild(runtime.database, name).version if rebuild else None,
    }
