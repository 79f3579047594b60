"""What a study is asked to run."""

import itertools
from typing import Any

from motifbase.language.pattern_object import pattern_to_object
from motifbase.language.values import check_size
from motifbase.model.errors import InvalidInput, MotifbaseError, TooLarge
from motifbase.model.graph import GraphInfo
from motifbase.model.pattern import Pattern
from motifbase.model.query import Query
from motifbase.service.queries.options import NEED_MEMORY, RUN_IN_DATABASE
from motifbase.service.queries.request import build_query, checked_timeout, resolve_pattern
from motifbase.service.runtime import Runtime

# A sampled pattern may have more embeddings than can ever be listed.
_SAMPLE_LIMIT = 1000
_RUN_SECONDS = 10.0
_MOST_ROWS = 2000


def checked_request(fields: dict[str, Any], runtime: Runtime, graph: GraphInfo) -> dict[str, Any]:
    """The fields as the job keeps them: with a limit, and with patterns that no longer depend on stored graphs."""
    patterns, sample = fields["patterns"], fields["sample"]
    if (patterns is None) == (sample is None):
        raise InvalidInput('Give either "patterns" or "sample", as in {"sample": {"sizes": [5, 10]}}.')
    request = {"limit": _SAMPLE_LIMIT if sample else None, **fields}
    request["timeout"] = checked_timeout(fields["timeout"], runtime.limits, _RUN_SECONDS)
    engines = engines_of(request)
    if not engines:
        raise InvalidInput(f'Algorithm "{request["algorithms"][0]}" runs only in memory. Add "memory" to "storages".')
    rows = len(engines) * (len(patterns) if patterns else len(sample["sizes"]) * sample["per_size"])
    if rows > _MOST_ROWS:
        raise TooLarge(f"That makes {rows:,} rows, and a study may have {_MOST_ROWS:,}. Split it into several.")
    for engine in engines:
        query_of(request, "(a)", engine, runtime)
    if sample:
        check_size(largest := max(sample["sizes"]), 0, runtime.limits)
        if largest > graph.vertex_count:
            raise InvalidInput(f"Graph {graph.name!r} has {graph.vertex_count} vertices: too few to sample {largest}.")
    else:
        request["patterns"] = [_kept(pattern, index, runtime) for index, pattern in enumerate(patterns)]
    return request


def engines_of(request: dict[str, Any]) -> list[dict[str, str]]:
    """Each combination of algorithm, storage and symmetry that can run, once."""
    algorithms = request["algorithms"] + ["sql"] * ("sql" in request["storages"])
    storages = [storage for storage in request["storages"] if storage != "sql"]
    pairs = [
        (algorithm, storage)
        for algorithm in algorithms
        for storage in (["database"] if algorithm in RUN_IN_DATABASE else storages)
        if not (storage == "database" and algorithm in NEED_MEMORY)
    ]
    combinations = dict.fromkeys(itertools.product(pairs, request["symmetries"]))
    return [{"algorithm": pair[0], "storage": pair[1], "symmetry": symmetry} for pair, symmetry in combinations]


def query_of(request: dict[str, Any], pattern: Any, engine: dict[str, str], runtime: Runtime) -> Query:
    shared = {name: request[name] for name in ("mode", "distinct", "limit", "timeout")}
    return build_query({"pattern": pattern, **shared, **engine}, runtime)


def _kept(given: Any, index: int, runtime: Runtime) -> Any:
    try:
        return lasting_form(given, resolve_pattern(given, runtime))
    except MotifbaseError as error:
        error.detail = f"In patterns[{index}]: {error.detail}"
        raise


def lasting_form(given: Any, pattern: Pattern) -> Any:
    """Text as it is, else the pattern as it was read: a stored graph may change, and ignored fields may hold NaN."""
    return given if isinstance(given, str) else pattern_to_object(pattern)
