"""A call's arguments as the fields of a request, which are then read as the service reads them."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any, get_args

from motifbase.client.conversion.parts import present
from motifbase.client.conversion.values import property_value, request_value
from motifbase.client.queries import CensusOptions, QueryOptions, ReadOptions, given, query_body
from motifbase.execution.expressions.evaluation import constant_value
from motifbase.library.loading.held import HeldGraph
from motifbase.library.loading.patterns import GivenPattern
from motifbase.library.running.call import Call
from motifbase.library.running.engine import engine
from motifbase.library.wording import own_words
from motifbase.model.errors import InvalidInput, TimedOut
from motifbase.model.queries.plan import ReadQuery
from motifbase.model.queries.query import Query, ReadAlgorithm, ReadMode
from motifbase.questions.census import CensusRequest
from motifbase.questions.fields import checked_timeout, choice
from motifbase.questions.patterns import pattern_query, read_pattern
from motifbase.questions.reading import read_query


def pattern_request(graph: HeldGraph, pattern: Any, options: Mapping[str, Any]) -> tuple[Query, GivenPattern]:
    limits = engine().limits
    with own_words():
        fields = _fields(options, QueryOptions.__annotations__)
        wanted = GivenPattern(pattern, graph, fields.pop("node_match", None), fields.pop("edge_match", None))
        if "returning" in fields and not isinstance(fields["returning"], list | tuple | range):
            fields["returning"] = [fields["returning"]]
        fields |= {name: wanted.names_of(fields[name]) for name in ("returning", "order") if name in fields}
        if isinstance(fields.get("partition"), list | tuple):
            fields["partition"] = list(map(wanted.names_of, fields["partition"]))
        body, read = query_body(wanted.written, fields), partial(read_pattern, limits=limits)
        return pattern_query(body, limits, engine().planning.matchers, read, None), wanted


def read_request(text: str, parameters: Mapping[str, Any] | None, options: Mapping[str, Any]) -> ReadQuery:
    limits = engine().limits
    with own_words():
        fields = _fields(options, ReadOptions.__annotations__)
        if not isinstance(text, str) or not isinstance(parameters, Mapping | None):
            raise InvalidInput('A query is text, and its parameters a dictionary, as in ("RETURN $x", {"x": 1}).')
        choice(fields, "mode", (None, *get_args(ReadMode)))
        choice(fields, "algorithm", get_args(ReadAlgorithm))
        call = Call(checked_timeout(fields.get("timeout"), limits, None))
    fields |= {"query": text, "parameters": {name: _parameter(value) for name, value in (parameters or {}).items()}}
    evaluate = partial(constant_value, deadline=call.deadline, max_bytes=limits.max_search_bytes)
    try:
        return call.wait(call.executor.call(partial(read_query, fields, limits, evaluate, None)))
    except TimedOut:
        raise InvalidInput("Time ran out while the query was read. Raise `timeout`.") from None
    finally:
        call.stop()


def census_request(size: int, options: Mapping[str, Any]) -> CensusRequest:
    with own_words():
        return CensusRequest(
            _fields(options, CensusOptions.__annotations__) | {"size": present(size)}, engine().limits, None
        )


def _fields(options: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    if unknown := options.keys() - known:
        raise InvalidInput(f"There is no option `{min(unknown)}`. Use: {', '.join(known)}.")
    fields = {name: value.tolist() if hasattr(value, "tolist") else value for name, value in given(**options).items()}
    for name, value in (("storage", "database"), ("algorithm", "sql")):
        if fields.get(name) == value:
            raise InvalidInput(f'{name}="{value}" needs a service, and this graph is in memory. Leave `{name}` out.')
    choice(fields, "storage", ("auto", "memory"))
    return fields


def _parameter(value: Any) -> Any:
    """NaN is a number here, and no missing attribute."""
    value = request_value(value)
    return float(value) if isinstance(value, float) else property_value(value)
