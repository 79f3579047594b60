"""Times among a query's parameters. JSON has none, so each is an object such as {"$date": "2026-03-01"}."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from motifbase.execution.expressions.functions.temporal import duration, instant, time_of_day
from motifbase.language.syntax.faults import MOST_DEPTH
from motifbase.language.values import shown
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.temporal import Date, DateTime, LocalDateTime

_READERS: dict[str, Callable[[str], Any]] = {
    "$date": partial(instant, Date, 0),
    "$datetime": partial(instant, DateTime, 0),
    "$localdatetime": partial(instant, LocalDateTime, 0),
    "$time": time_of_day,
    "$duration": duration,
}


def with_times(parameters: Mapping[str, Any]) -> dict[str, Any]:
    found = {}
    for name, value in parameters.items():
        try:
            found[name] = _read(value, MOST_DEPTH)
        except InvalidInput as error:
            raise error.within(f"In the parameter {shown(name)}: ", "invalid_parameter") from None
    return found


def _read(value: Any, levels: int) -> Any:
    """What lies too deep is left for the binder to refuse."""
    if type(value) is list and levels and not {list, dict}.isdisjoint(map(type, value)):
        return [_read(item, levels - 1) for item in value]
    if type(value) is not dict or not levels:
        return value
    if len(value) != 1 or (tag := next(iter(value))) not in _READERS:
        return {key: _read(item, levels - 1) for key, item in value.items()}
    if not isinstance(value[tag], str):
        raise InvalidInput(f'"{tag}" takes ISO 8601 text, not {shown(value[tag])}.')
    return _READERS[tag](value[tag])
