"""Properties for a new vertex that meet a pattern vertex's conditions."""

import math
from collections.abc import Iterator, Mapping
from itertools import chain, pairwise
from typing import Any

from motifbase.model.arrays import PropertyColumn
from motifbase.model.errors import InvalidInput
from motifbase.model.pattern import Condition, PatternVertex, json_type


def properties_for(vertex: PatternVertex, host_columns: Mapping[str, PropertyColumn]) -> dict[str, Any]:
    """Values are made up from the conditions' own, or else borrowed from the host."""
    properties = {}
    for name in sorted({condition.property for condition in vertex.where}):
        conditions = [condition for condition in vertex.where if condition.property == name]
        values = chain(_guesses(conditions), host_columns[name].values if name in host_columns else ())
        properties[name] = next((value for value in values if all(test.holds(value) for test in conditions)), None)
        if properties[name] is None:
            raise InvalidInput(
                f'No value of "{name}" was found that meets all the conditions on the pattern vertex "{vertex.name}",'
                " so no vertex can be added for it. Loosen the conditions, or name a value with `eq`."
            )
    return properties


def _guesses(conditions: list[Condition]) -> Iterator[Any]:
    named = sorted({typed for condition in conditions for typed in condition.typed_values})
    yield from (value for _, value in named)
    yield from (False, True)

    numbers: list[Any] = [value for _, value in named if json_type(value) == "number"]
    for number in numbers:
        yield from (math.floor(number) + 1, math.ceil(number) - 1)
    yield from (low / 2 + high / 2 for low, high in pairwise(numbers) if max(abs(low), abs(high)) < 1e300)

    contained = "".join(sorted(str(condition.value) for condition in conditions if condition.operator == "contains"))
    for start in ("", *(value for _, value in named if isinstance(value, str))):
        yield from (start + filler + contained for filler in ("", "a", " "))
