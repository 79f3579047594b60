"""The sorts of value that a property may hold. Values compare only within one sort."""

from motifbase.model.comparing.values import ValueSort, sort_of
from motifbase.model.pattern import Condition

# Text that begins so may also be a time. These mean the same to Arrow and to PostgreSQL.
TIME_BEGINNINGS: dict[ValueSort, str] = {
    "date": "^[0-9]{4}(-?([0-9]{2}|[WwQq])|$)",
    "time": "^[0-9]{2}:[0-9]{2}",
    "duration": "^[-+]?[Pp][-+0-9Tt]",
}
# For lists and maps
OTHER = "other"


def sort_tested_by(condition: Condition) -> ValueSort | None:
    """None if its values are of several."""
    return sorts.pop() if len(sorts := set(map(sort_of, condition.values))) == 1 else None
