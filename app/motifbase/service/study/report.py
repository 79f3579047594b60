"""From a study's rows to its report: whether the answers agree, what the database costs, and what each step buys."""

import dataclasses
import math
import statistics
from typing import Any, NamedTuple

from motifbase.language.pattern_object import pattern_to_object
from motifbase.model.graph import GraphInfo
from motifbase.model.pattern import Pattern
from motifbase.service.queries.options import RUN_IN_DATABASE
from motifbase.service.study.engines import EDGE_TABLE, TEXTBOOK
from motifbase.service.study.rows import COLUMNS, Row, best_rows, leaders, leading_algorithms, slowdown, winner
from motifbase.service.study.verdict import Space, build_verdict


class Subject(NamedTuple):
    pattern: Pattern
    # None for one that was given as an object
    text: str | None


def build_report(
    request: dict[str, Any],
    graph: GraphInfo,
    subjects: dict[str, Subject],
    rows: list[Row],
    load_seconds: float | None,
    space: Space,
) -> dict[str, Any]:
    patterns, disagreements = [], []
    for name, (pattern, text) in subjects.items():
        own = [row for row in rows if row.pattern == name]
        for row in own:
            _weigh(row, own)
        faults = _disagreements(own, request["distinct"])
        disagreements += [f"Pattern {name}: {fault}" for fault in faults]
        leading = {storage: leading_algorithms(own, storage) for storage in ("memory", "database")}
        patterns.append(
            {
                "name": name,
                "vertices": len(pattern.vertices),
                "edges": len(pattern.edges),
                "pattern": pattern_to_object(pattern),
                "text": text,
                "agree": not faults if faults or sum(row.finished for row in own) > 1 else None,
                **{f"fastest_in_{storage}": winner(names) for storage, names in leading.items()},
                **{f"leaders_in_{storage}": names for storage, names in leading.items()},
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
        "verdict": build_verdict(rows, space, not disagreements, request["repeats"]),
        "patterns": patterns,
        "algorithms": [_cost_of(name, rows) for name in algorithms],
        "gains": _gains(rows, request["timeout"]),
        "rows": [{name: _rounded(getattr(row, name)) for name in COLUMNS} for row in rows],
    }


def _disagreements(rows: list[Row], distinct: bool) -> list[str]:
    faults = [f"{row.engine} gave a wrong or repeated embedding." for row in rows if row.valid is False]
    finished = [row for row in rows if row.finished]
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
    if row.storage == "memory" or rival is None or math.inf in (row.seconds, rival.seconds):
        return
    row.database_to_memory = row.seconds / rival.seconds
    if row.seconds > rival.seconds:
        outlay = (rival.load_seconds or 0) + max(0, (rival.cold_seconds or 0) - rival.seconds)
        row.break_even_queries = math.ceil(outlay / (row.seconds - rival.seconds))


def _cost_of(algorithm: str, rows: list[Row]) -> dict[str, Any]:
    rows = [row for row in rows if row.algorithm == algorithm and row.storage != EDGE_TABLE]
    weighed = [row for row in rows if row.database_to_memory]
    ratios = [row.database_to_memory or 0 for row in weighed]
    # Where the database is no slower, loading never pays.
    queries = statistics.median_high([row.break_even_queries or math.inf for row in weighed] or [math.inf])
    return {
        "algorithm": algorithm,
        "database_to_memory": _rounded(statistics.median(ratios)) if ratios else None,
        "break_even_queries": None if queries == math.inf else queries,
        "compared": len(weighed),
        "unfinished": sum(not row.finished for row in rows),
    }


def _gains(rows: list[Row], timeout: float) -> list[dict[str, Any]]:
    """Sets each baseline against the engine that differs from it in one step."""
    gains = []
    for algorithm, storage in dict.fromkeys((row.algorithm, row.storage) for row in rows):
        steps = [("algorithm", TEXTBOOK[algorithm], storage)] if algorithm in TEXTBOOK else []
        steps += [("packed lists", algorithm, "database")] * (storage == EDGE_TABLE)
        baseline = best_rows(rows, algorithm, storage)
        for step, *engine in steps:
            if ours := best_rows(rows, *engine):
                names = {"baseline": f"{algorithm}, {storage}", "ours": ", ".join(engine)}
                gains.append({"step": step, **names, **_gain(baseline, ours, timeout)})
    return gains


def _gain(baseline: list[Row], ours: list[Row], timeout: float) -> dict[str, Any]:
    finished = {row.pattern for row in ours if row.finished}
    late = [row for row in baseline if row.status == "timeout" and row.pattern in finished]
    timed = [dataclasses.replace(row, median_seconds=timeout) if row in late else row for row in baseline]
    return {
        "speedup": _rounded(slowdown(timed, ours)),
        "at_least": bool(late),
        "compared": sum(row.finished and row.pattern in finished for row in timed),
        "winner": winner(leaders({"baseline": baseline, "ours": ours})),
    }


def _rounded(value: Any) -> Any:
    return float(f"{value:.4g}") if isinstance(value, float) else value
