"""Times among a query's parameters. JSON has none, so each is an object such as {"$date": "2026-03-01"}."""

from collections.abc import Mapping
from typing import Any

from motifbase.language.pacing import paced
from motifbase.language.syntax.faults import MOST_DEPTH
from motifbase.language.values import shown, tagged_time
from motifbase.model.errors import InvalidInput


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
    if type(value) is list and levels and not {list, dict}.isdisjoint(map(type, paced(value))):
        return [_read(item, levels - 1) for item in paced(value)]
    if type(value) is not dict or not levels:
        return value
    return tagged_time(value) or {key: _read(item, levels - 1) for key, item in paced(value.items())}
