"""Python's values as JSON holds them: as properties, and as what a request compares them with."""

import datetime as dt
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from motifbase.client.conversion.parts import present, unwrapped
from motifbase.formats.python_values import Time, number_of, time_text
from motifbase.model.errors import InvalidInput


def json_value(value: Any) -> Any:
    """Stands in for a value that `json` does not know."""
    if isinstance(value, Time | Decimal):
        return property_value(value)
    if hasattr(value, "tolist"):
        return unwrapped(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes | bytearray):
        return list(value)
    raise InvalidInput(
        f"A value of type {type(value).__name__} cannot be sent as JSON. Convert it to text or a number."
    )


def property_value(value: Any) -> Any:
    """As JSON would hold it. An object that JSON has nothing for is its `str()`."""
    if (value := present(value)) is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, Mapping):
        return {str(name): property_value(each) for name, each in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return list(map(property_value, value))
    if isinstance(value, int | float):
        return int(value) if isinstance(value, int) else float(value)
    if isinstance(value, Decimal):
        return number_of(value)
    if isinstance(value, str):
        return str.__str__(value)
    return time_text(value) if isinstance(value, Time) else str(value)


def request_value(value: Any) -> Any:
    """For a parameter or a condition. A time says that it is one, as in {"$date": "2026-03-01"}."""
    value = unwrapped(value)
    if isinstance(value, Mapping):
        return {name: request_value(each) for name, each in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return list(map(request_value, value))
    if not isinstance(value, Time):
        return number_of(value) if isinstance(value, Decimal) else value
    if isinstance(value, dt.datetime):
        is_local = present(value) is None or value.utcoffset() is None
        # It keeps its offset, so that its day and its hour are the caller's.
        return present(value) and {"$localdatetime" if is_local else "$datetime": value.isoformat()}
    tag = "$date" if isinstance(value, dt.date) else "$time" if isinstance(value, dt.time) else "$duration"
    return {tag: time_text(value)}
