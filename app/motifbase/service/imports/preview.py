"""The first edges of an import, as they would be stored."""

import json
from itertools import islice
from typing import Any

from motifbase.assembly.assembling import Assembly
from motifbase.model.arrays import NO_LABEL

MOST_EDGES = 20
# Bare repeats are merged, so more rows are read than are shown.
_MOST_ROWS = 1000


def first_edges(assembly: Assembly, directed: bool) -> list[dict[str, Any]]:
    edges = dict[object, dict[str, Any]]()
    rows = (row for batch in assembly.edges.batches() for row in batch[:_MOST_ROWS].to_pylist())
    for position, row in enumerate(islice(rows, _MOST_ROWS)):
        ends = [assembly.ids[end].as_py() for end in divmod(row["ends"], 1 << 32)]
        label = assembly.label_names[code].as_py() if (code := row.get("label", NO_LABEL)) != NO_LABEL else None
        details = {"label": label, "properties": json.loads(row.get("properties") or "{}")}
        key = position if assembly.edges.keeps_repeats else tuple(ends if directed else sorted(ends))
        edges.setdefault(key, {"source": ends[0], "target": ends[1]} | {name: v for name, v in details.items() if v})
        if len(edges) == MOST_EDGES:
            break
    return list(edges.values())
