"""From a study's rows to its verdicts: whether the answers agree, and what the database costs."""

import dataclasses
import math
import statistics
from dataclasses import dataclass
from typing import Any

from motifbase.language.pattern_object import pattern_to_object
from motifbase.model.graph import GraphInfo
from motifbase.model.pattern import Pattern
from motifbase.model.query import Status
from motifbase.service.queries.options import RUN_IN_DATABASE


@dataclass
class Row:
    """docs/jobs.md explains each field."""

    pattern: str
    vertices: int
    edges: int
    algorithm: str
    storage: str
    symmetry: str
    status: Status = "error"
    count: int = 0
    load_seconds: float | None = None
    cold_seconds: float | None = None
    prepare_seconds: float | None = None
    first_result_seconds: float | None = None
    median_seconds: float | None = None
    min_seconds: float | None = None
    max_seconds: float | None = None
    states: int = 0
    database_queries: int = 0
    database_rows: int = 0
    resident_bytes: int = 0
    valid: bool | None = None
    database_to_memory: float | None = None
    break_even_queries: int | None = None
    detail: str | None = None
    # Of its embeddings; not reported
    checksum: int = 0

    @property
    def seconds(self) -> float:
        return math.inf if self.median_seconds is None else self.median_seconds

    @property
    def engine(self) -> str:
        return f"{self.algorithm} in {self.storage} with symmetry {self.symmetry}"


COLUMNS = [field.name for field in dataclasses.fields(Row) if field.name != "checksum"]


def build_report(
    request: dict[str, Any], graph: GraphInfo, patterns: dict[str, Pattern], rows: list[Row], load_seconds: float | None
) -> dict[str, Any]:
    verdicts, disagreements = [], []
    for name, pattern in patterns.items():
        own = [row for row in rows if row.pattern == name]
        for row in own:
            _weigh(row, own)
        faults = _disagreements(own, request["distinct"])
        disagreements += [f"Pattern {name}: {fault}" for fault in faults]
        compared = sum(row.median_seconds is not None for row in own) > 1
        verdicts.append(
            {
                "name": name,
                "vertices": len(pattern.vertices),
                "edges": len(pattern.edges),
                "pattern": pattern_to_object(pattern),
                "agree": not faults if faults or compared else None,
                "fastest_in_memory": _fastest(own, "memory"),
                "fastest_in_database": _fastest(own, "database"),
            }
        )
    algorithms = dict.fromkeys(row.algorithm for row in rows)
    return {
        "graph": graph.name,
        "version": graph.version,
        "vertex_count": graph.vertex_count,
        "edge_count": graph.edge_count,
        **{name: request[name] for name in ("mode", "distinct", "limit", "timeout", "repeats")},
        "load_seconds": _rounded(load_seconds),
        "agree": not disagreements,
        "disagreements": disagreements,
        "patterns": verdicts,
        "algorithms": [_cost_of(name, [row for row in rows if row.algorithm == name]) for name in algorithms],
        "rows": [{name: _rounded(getattr(row, name)) for name in COLUMNS} for row in rows],
    }


def _disagreements(rows: list[Row], distinct: bool) -> list[str]:
    faults = [f"{row.engine} gave a wrong or repeated embedding." for row in rows if row.valid is False]
    finished = [row for row in rows if row.median_seconds is not None]
    for row in rows if finished else ():
        first = finished[0]
        # A run that timed out may have found fewer, but never more.
        if row.count > first.count or (row in finished and row.count != first.count):
            faults.append(f"{first.engine} found {first.count:,} embeddings, and {row.engine} {row.count:,}.")
        # Under a limit, or with `distinct`, each engine may choose other embeddings.
        elif row.status == first.status == "complete" and not distinct and row.checksum != first.checksum:
            faults.append(f"{first.engine} and {row.engine} found different embeddings.")
    return faults


def _weigh(row: Row, others: list[Row]) -> None:
    """Set a database row against the same algorithm in memory, and `sql` against the fastest there."""
    rivals = [
        other
        for other in others
        if (other.storage, other.symmetry) == ("memory", row.symmetry)
        and (row.algorithm == other.algorithm or row.algorithm in RUN_IN_DATABASE)
    ]
    rival = min(rivals, key=lambda other: other.seconds, default=None)
    if row.storage != "database" or rival is None or math.inf in (row.seconds, rival.seconds):
        return
    row.database_to_memory = row.seconds / rival.seconds
    if row.seconds > rival.seconds:
        outlay = (rival.load_seconds or 0) + max(0, (rival.cold_seconds or 0) - rival.seconds)
        row.break_even_queries = math.ceil(outlay / (row.seconds - rival.seconds))


def _fastest(rows: list[Row], storage: str) -> str | None:
    finished = [row for row in rows if row.storage == storage and row.median_seconds is not None]
    return min(finished, key=lambda row: row.seconds).algorithm if finished else None


def _cost_of(algorithm: str, rows: list[Row]) -> dict[str, Any]:
    weighed = [row for row in rows if row.database_to_memory]
    ratios = [row.database_to_memory or 0 for row in weighed]
    # Where the database is no slower, loading never pays.
    queries = statistics.median_high([row.break_even_queries or math.inf for row in weighed] or [math.inf])
    return {
        "algorithm": algorithm,
        "database_to_memory": _rounded(statistics.median(ratios)) if ratios else None,
        "break_even_queries": None if queries == math.inf else queries,
        "compared": len(weighed),
        "unfinished": sum(row.median_seconds is None for row in rows),
    }


def _rounded(value: Any) -> Any:
    return float(f"{value:.4g}") if isinstance(value, float) else value
