"""The sorts of value that a property may hold. Values compare only within one sort."""

from typing import Any

from motifbase.model.pattern import Condition, json_type
from motifbase.model.queries.statement import ValueSort
from motifbase.model.time_conditions import TimeCondition

# Text that begins so may also be a time. These mean the same to Arrow and to PostgreSQL.
TIME_BEGINNINGS: dict[ValueSort, str] = {
    "date": "^[0-9]{4}(-?([0-9]{2}|[WwQq])|$)",
    "time": "^[0-9]{2}:[0-9]{2}",
    "duration": "^[-+]?[Pp][-+0-9Tt]",
}
# For lists and maps
OTHER = "other"
_JSON_SORTS: dict[str, Any] = {"number": "number", "string": "text", "boolean": "boolean", "other": OTHER}
_TIME_SORTS: dict[str, ValueSort] = {"$time": "time", "$duration": "duration"}


def sort_of(value: Any) -> ValueSort:
    return _JSON_SORTS[json_type(value)]


def sort_tested_by(condition: Condition) -> ValueSort | None:
    """None if its values are of several."""
    if isinstance(condition, TimeCondition):
        return _TIME_SORTS.get(condition.tag, "date")
    return sorts.pop() if len(sorts := set(map(sort_of, condition.values))) == 1 else None
