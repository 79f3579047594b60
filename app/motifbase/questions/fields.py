"""Checks of single fields, for requests that have no table of options. One that is null counts as left out."""

from collections.abc import Mapping, Sequence
from typing import Any

from motifbase.model import actions
from motifbase.model.errors import InvalidInput
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted
from motifbase.model.queries.query import DEFAULT_TIMEOUT
from motifbase.questions import options


def checked_timeout(seconds: Any, limits: Limits, default: float | None = DEFAULT_TIMEOUT) -> float | None:
    if options.TIMEOUT.checked("timeout", seconds) is None:
        return None if default is None else min(default, limits.max_timeout)
    if seconds > limits.max_timeout:
        raise InvalidInput(
            hinted(
                "{timeout} may be at most {:g} seconds. Ask for less, or raise {MOTIFBASE_MAX_TIMEOUT}. {}",
                limits.max_timeout,
                actions.SUBMIT_JOB,
            ),
            "invalid_option",
        )
    return float(seconds)


def choice(fields: Mapping[str, Any], name: str, choices: Sequence[Any]) -> Any:
    """The first is the default."""
    return options.choice(tuple(filter(None, choices)), has_default=bool(choices[0])).checked(name, fields.get(name))


def whole_number(fields: Mapping[str, Any], name: str, least: int = 0, most: int | None = None) -> int | None:
    return options.whole_number("", least, most).checked(name, fields.get(name))
