"""A call's arguments as the fields of a request, which are then read as the service reads them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, get_args

from motifbase.client.conversion.parts import present
from motifbase.client.conversion.values import property_value, request_value
from motifbase.client.queries import CensusOptions, CountOptions, QueryOptions, ReadOptions, given, option_fields
from motifbase.library.hints import own_words
from motifbase.library.loading.held import HeldGraph
from motifbase.library.loading.patterns import GivenPattern
from motifbase.library.running.call import Call
from motifbase.library.running.engine import engine
from motifbase.model.blocking import WouldBlock, non_blocking
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TimedOut
from motifbase.model.queries.statement import Request
from motifbase.questions.census import CensusRequest
from motifbase.questions.fields import checked_timeout
from motifbase.questions.options import choice
from motifbase.questions.reading import SMALL_REQUEST, unread_request

# About what a value takes in JSON
_ITEM_SIZE = 4
_STORAGE = choice(("auto", "memory"))


def pattern_request(
    graph: HeldGraph, pattern: Any, options: Mapping[str, Any], counting: bool = False, first: bool | None = None
) -> tuple[Request, GivenPattern]:
    """`first` is given for a search by member."""
    with own_words():
        fields = _fields(options, (CountOptions if counting else QueryOptions).__annotations__)
        wanted = GivenPattern(pattern, graph, fields.pop("node_match", None), fields.pop("edge_match", None))
        if "returning" in fields and not isinstance(fields["returning"], list | tuple | range):
            fields["returning"] = [fields["returning"]]
        fields |= {name: wanted.names_of(fields[name]) for name in ("returning", "order") if name in fields}
        if isinstance(fields.get("partition"), list | tuple):
            fields["partition"] = list(map(wanted.names_of, fields["partition"]))
        body = option_fields(fields) | {"pattern": wanted.written} | ({} if first is None else {"first": first})
        how = {"counting": counting, "by_member": first is not None, "is_small": len(repr(body)) <= SMALL_REQUEST}
        return _read(partial(engine().reader.pattern, body, default_timeout=None, **how), body, how["is_small"]), wanted


def read_request(text: str, parameters: Mapping[str, Any] | None, options: Mapping[str, Any]) -> Request:
    with own_words():
        fields = _fields(options, ReadOptions.__annotations__)
        if not isinstance(text, str) or not isinstance(parameters, Mapping | None):
            raise InvalidInput('A query is text, and its parameters a dictionary, as in ("RETURN $x", {"x": 1}).')
        fields |= {"query": text, "parameters": {name: _parameter(value) for name, value in (parameters or {}).items()}}
        is_small = _is_small(fields)
        return _read(partial(engine().reader.query, fields, is_small=is_small, default_timeout=None), fields, is_small)


def _read(read: Callable[[Deadline], Request], fields: Mapping[str, Any], is_small: bool) -> Request:
    try:
        with non_blocking:
            return read(Deadline())
    except WouldBlock:
        pass
    call = Call(checked_timeout(fields.get("timeout"), engine().limits, None))
    try:
        if is_small:
            # Only its SKIP or LIMIT may take long, and looks at the deadline.
            return read(call.deadline)
        request = call.wait(call.executor.call(partial(read, call.deadline)))
    except TimedOut:
        request = unread_request()
    finally:
        call.stop()
    return replace(request, reading_seconds=call.deadline.elapsed)


def census_request(size: int, options: Mapping[str, Any]) -> CensusRequest:
    with own_words():
        return CensusRequest(
            _fields(options, CensusOptions.__annotations__) | {"size": present(size)}, engine().limits, None
        )


def _fields(options: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    if unknown := options.keys() - known:
        raise InvalidInput(f"There is no option `{min(unknown)}`. Use: {', '.join(known)}.", "unknown_option")
    if not options:
        return {}
    fields = {name: value.tolist() if hasattr(value, "tolist") else value for name, value in given(**options).items()}
    for name, value in (("storage", "database"), ("algorithm", "sql")):
        if fields.get(name) == value:
            raise InvalidInput(
                f'{name}="{value}" needs a service, and this graph is in memory. Leave `{name}` out.', "unsupported"
            )
    _STORAGE.checked("storage", fields.get("storage"))
    if "algorithm" in fields:
        algorithms, _ = get_args(known["algorithm"])
        choice(tuple(name for name in get_args(algorithms) if name != "sql")).checked("algorithm", fields["algorithm"])
    return fields


def _is_small(fields: dict[str, Any]) -> bool:
    values, size = list(fields.values()), 0
    for value in values:
        holds_more = isinstance(value, dict | list | tuple)
        size += _ITEM_SIZE * len(value) if holds_more else len(value) if isinstance(value, str) else 0
        if size > SMALL_REQUEST:
            return False
        if holds_more:
            values += (*value, *value.values()) if isinstance(value, dict) else value
    return True


def _parameter(value: Any) -> Any:
    """NaN is a number here, and no missing attribute."""
    if type(value) in (int, str, float):
        return value
    value = request_value(value)
    return float(value) if isinstance(value, float) else property_value(value)
