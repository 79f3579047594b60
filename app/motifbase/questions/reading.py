"""From the fields of a request to a ReadQuery."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from motifbase.language.query_text import parse_query
from motifbase.model.limits import Limits
from motifbase.model.queries.expression import Expression
from motifbase.model.queries.plan import ReadQuery
from motifbase.questions.fields import checked_timeout
from motifbase.questions.parameters import with_times


def read_query(
    fields: dict[str, Any], limits: Limits, evaluate: Callable[[Expression], Any], default_timeout: float | None
) -> ReadQuery:
    """The fields have the types that the route's schema gives them. `evaluate` works out SKIP and LIMIT."""
    timeout = checked_timeout(fields.get("timeout"), limits, default_timeout)
    parameters, algorithm = with_times(fields.get("parameters") or {}), fields.get("algorithm", "auto")
    query = parse_query(fields["query"], parameters, fields.get("mode"), algorithm, limits, evaluate)
    return replace(query, storage=fields.get("storage", "auto"), timeout=timeout)


def result_columns(query: ReadQuery) -> tuple[str, ...]:
    return ("plan",) if query.explain else query.columns
