"""What a statement may know of its parameters. Their values come with each run."""

from collections.abc import Hashable, Mapping
from itertools import starmap
from typing import Any

from motifbase.language.pacing import paced
from motifbase.language.syntax.faults import MOST_DEPTH
from motifbase.language.types import KINDS, type_of
from motifbase.language.values import checked_text
from motifbase.model.errors import InvalidInput
from motifbase.model.pattern import fits_condition, is_plain
from motifbase.model.queries.expression import Parameter
from motifbase.model.queries.temporal import Duration, Instant
from motifbase.model.queries.time_reading import is_date


def slot_for(name: str, value: Any) -> Parameter:
    """Raises a refusal that is worded to follow the parameter's name."""
    if is_plain(value):
        return Parameter(name, type(value), is_plain=True, is_date=is_date(value))
    _check(value)
    items = value if type(value) is list else [value]
    has_times = any(issubclass(kind, Instant | Duration) for kind in set(map(type, paced(items))))
    return Parameter(name, type(value), type(value) is list and all(map(fits_condition, paced(value))), has_times)


def signature_of(parameters: Mapping[str, Any]) -> Hashable | None:
    """Equal for parameters that one statement can serve. None if one of them would be refused."""
    try:
        return tuple(starmap(_signature, parameters.items()))
    except InvalidInput:
        return None


def _signature(name: str, value: Any) -> tuple[Any, ...]:
    return (name, type(value), is_date(value)) if is_plain(value) else (slot_for(name, value), type_of(value))


def _check(value: Any) -> None:
    level = [value]
    for _ in range(MOST_DEPTH):
        below: list[Any] = []
        for each in paced(level):
            if type(each) is str:
                checked_text(each)
            elif type(each) is list:
                below += each
            elif type(each) is dict and all(type(key) is str for key in each):
                below += (*each, *each.values())
            elif each is not None and (type(each) is dict or type(each) not in KINDS):
                raise InvalidInput(f"It has a {type(each).__name__}. Give only what JSON can hold.")
        if not (level := below):
            return
    raise InvalidInput(f"It is nested too deeply, and may have {MOST_DEPTH} levels.")
