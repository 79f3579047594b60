"""What a study is asked to run."""

from dataclasses import replace
from typing import Any, cast

from motifbase.language.pattern_object import pattern_to_object
from motifbase.language.values import check_size
from motifbase.model.errors import InvalidInput, MotifbaseError, TooLarge
from motifbase.model.graph import GraphInfo
from motifbase.model.messages import hinted
from motifbase.model.pattern import Pattern
from motifbase.model.queries.query import Algorithm
from motifbase.model.queries.statement import Request
from motifbase.questions.fields import checked_timeout
from motifbase.service.queries.request import request_reader, resolve_pattern
from motifbase.service.runtime import Runtime
from motifbase.service.study.engines import EDGE_TABLE, MATCHERS, TEXTBOOK, Engine, engines_of

# A sampled pattern may have more embeddings than can ever be listed.
_SAMPLE_LIMIT = 1000
_RUN_SECONDS = 10.0
_MOST_ROWS = 2000


def checked_request(fields: dict[str, Any], runtime: Runtime, graph: GraphInfo) -> dict[str, Any]:
    """The fields as the job keeps them: with a limit, and with patterns that no longer depend on stored graphs."""
    patterns, sample = fields["patterns"], fields["sample"]
    if (patterns is None) == (sample is None):
        raise InvalidInput(
            hinted('Give either {patterns} or {sample}, such as {{"sizes": [5, 10]}}.'), "missing_option"
        )
    request = {"limit": _SAMPLE_LIMIT if sample else None, **fields}
    request["timeout"] = checked_timeout(fields["timeout"], runtime.limits, _RUN_SECONDS)
    engines = engines_of(request)
    if not engines:
        raise InvalidInput(
            hinted('Algorithm "{}" runs only in memory. Add "memory" to {storages}.', request["algorithms"][0]),
            "unsupported",
        )
    rows = len(engines) * (len(patterns) if patterns else len(sample["sizes"]) * sample["per_size"])
    if rows > _MOST_ROWS:
        raise TooLarge(f"That makes {rows:,} rows, and a study may have {_MOST_ROWS:,}. Split it into several.")
    for engine in engines:
        if engine.algorithm in TEXTBOOK and request["mode"] not in MATCHERS[engine.algorithm].modes:
            raise InvalidInput(
                f'Algorithm "{engine.algorithm}" does not serve mode "{request["mode"]}". Leave it out.', "unsupported"
            )
        request_of(request, "(a)", engine, runtime)
    if sample:
        check_size(largest := max(sample["sizes"]), 0, runtime.limits)
        if largest > graph.vertex_count:
            raise InvalidInput(f"Graph {graph.name!r} has {graph.vertex_count} vertices: too few to sample {largest}.")
    else:
        request["patterns"] = [_kept(pattern, index, runtime) for index, pattern in enumerate(patterns)]
    return request


def request_of(request: dict[str, Any], pattern: Any, engine: Engine, runtime: Runtime) -> Request:
    """A baseline is checked as the engine that it stands beside."""
    fields = {name: request[name] for name in ("mode", "distinct", "limit", "timeout")} | {
        "pattern": pattern,
        "algorithm": TEXTBOOK.get(engine.algorithm, engine.algorithm),
        "storage": "database" if engine.storage == EDGE_TABLE else engine.storage,
        "symmetry": engine.symmetry,
    }
    checked, algorithm = runtime.part(request_reader).pattern(fields), cast(Algorithm, engine.algorithm)
    statement = checked.statement
    plan = replace(statement.match, algorithm=algorithm), *statement.plan[1:]
    return replace(checked, statement=replace(statement, plan=plan, algorithm=algorithm))


def _kept(given: Any, index: int, runtime: Runtime) -> Any:
    try:
        return lasting_form(given, resolve_pattern(given, runtime))
    except MotifbaseError as error:
        raise error.within(f"In patterns[{index}]: ") from None


def lasting_form(given: Any, pattern: Pattern) -> Any:
    """Text as it is, else the pattern as it was read: a stored graph may change, and ignored fields may hold NaN."""
    return given if isinstance(given, str) else pattern_to_object(pattern)
