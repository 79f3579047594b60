"""Labels and properties for a new vertex that meet what a pattern vertex asks."""

import math
from collections.abc import Iterator, Mapping
from itertools import chain, pairwise
from typing import Any

from motifbase.model.arrays import MixedColumn, PropertyColumn
from motifbase.model.comparing.values import TIME_SORTS, sort_of
from motifbase.model.errors import InvalidInput
from motifbase.model.labels import Label, LabelSet, label_set, members_of
from motifbase.model.pattern import Condition, PatternVertex


def labels_for(label: Label | None) -> LabelSet | None:
    """Of alternatives, the first by code point."""
    if label is None or isinstance(label, str):
        return label
    parts = label.parts if label.needs_all else sorted(label.parts, key=str)[:1]
    return label_set(name for part in parts for name in members_of(labels_for(part)))


def properties_for(vertex: PatternVertex, host_columns: Mapping[str, PropertyColumn]) -> dict[str, Any]:
    """Values are made up from the conditions' own, or else borrowed from the host."""
    properties = {}
    for name in sorted({condition.property for condition in vertex.where}):
        conditions = [condition for condition in vertex.where if condition.property == name]
        values = chain(_guesses(conditions), _values_in(host_columns[name]) if name in host_columns else ())
        properties[name] = next((value for value in values if all(test.holds(value) for test in conditions)), None)
        if properties[name] is None:
            raise InvalidInput(
                f'No value of "{name}" was found that meets all the conditions on the pattern vertex "{vertex.name}",'
                " so no vertex can be added for it. Loosen the conditions, or name a value with `eq`."
            )
    return properties


def _values_in(column: PropertyColumn) -> Iterator[Any]:
    yield from column.values if isinstance(column, MixedColumn) else column.unique().to_pylist()


def _guesses(conditions: list[Condition]) -> Iterator[Any]:
    given = (value for condition in conditions for value in condition.values)
    named = sorted({("text", str(v)) if sort_of(v) in TIME_SORTS else (sort_of(v), v) for v in given})
    yield from (value for _, value in named)
    yield from (False, True)

    numbers: list[Any] = [value for sort, value in named if sort == "number"]
    for number in numbers:
        yield from (math.floor(number) + 1, math.ceil(number) - 1)
    yield from (low / 2 + high / 2 for low, high in pairwise(numbers) if max(abs(low), abs(high)) < 1e300)

    contained = "".join(sorted(str(condition.value) for condition in conditions if condition.operator == "contains"))
    for start in ("", *(value for _, value in named if isinstance(value, str))):
        yield from (start + filler + contained for filler in ("", "a", " "))
