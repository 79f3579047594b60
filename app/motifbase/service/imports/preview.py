"""The first edges of an import, as they would be stored."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from motifbase.model.arrays import Bools
from motifbase.model.importing import Batch, EdgeBatch

MOST_EDGES = 20
# Repeats are merged, so more rows are kept than are shown.
_MOST_ROWS = 1000


class Preview:
    def __init__(self) -> None:
        self._rows: list[tuple[Any, ...]] = []

    def watching(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        for batch in batches:
            if isinstance(batch, EdgeBatch) and (count := min(len(batch.sources), _MOST_ROWS - len(self._rows))):
                columns = ([None] * count if column is None else column[:count].to_pylist() for column in batch)
                self._rows += zip(*columns, strict=True)
            yield batch

    def edges(self, directed: bool, multigraph: bool, kept: Bools | None) -> list[dict[str, Any]]:
        """`kept` marks the rows that stay, unless all are bare."""
        edges: dict[object, dict[str, Any]] = {}
        for position, (source, target, label, properties) in enumerate(self._rows):
            key = position if multigraph else (label, *((source, target) if directed else sorted((source, target))))
            if key not in edges and (kept is None or kept[position]) and len(edges) < MOST_EDGES:
                details = {"label": label, "properties": properties and json.loads(properties)}
                edges[key] = {"source": source, "target": target} | {name: v for name, v in details.items() if v}
        return list(edges.values())
