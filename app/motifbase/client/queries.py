"""A query's options, and the request body that they make."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from motifbase.client.conversion import PatternLike, pattern_object
from motifbase.client.conversion.parts import Names
from motifbase.client.conversion.values import request_value
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.query import (
    Algorithm,
    CensusAlgorithm,
    Mode,
    ReadAlgorithm,
    ReadMode,
    Storage,
    SymmetryLevel,
)

IsomorphismAlgorithm = Literal["auto", "canonical", "vf2", "ullmann", "paths"]
CommonSubgraphAlgorithm = Literal["auto", "koch", "koch-implicit", "mcsplit"]
EditAlgorithm = Literal["auto", "exact", "lerp"]


class QueryOptions(TypedDict, total=False):
    """What is left out, or None, takes the service's default."""

    mode: Mode | None
    distinct: bool | None
    algorithm: Algorithm | None
    storage: Storage | None
    symmetry: SymmetryLevel | None
    limit: int | None
    timeout: float | None
    # The pattern vertices that `plan` matches first, and the classes by which it breaks symmetry
    order: Sequence[str] | None
    partition: Sequence[Sequence[str]] | None
    # The pattern vertices to report; the service calls this `return`
    returning: Sequence[str] | None
    # With either, each vertex of an embedding is {"id", "label", "properties"}
    labels: bool | None
    properties: bool | None
    # Of a pattern that is a Python graph: the attributes whose values the host's must equal
    node_match: Names | None
    edge_match: Names | None


class CountOptions(QueryOptions, total=False):
    # True, or {"error", "confidence", "seed"}: an estimate will do. False: a timeout gives none either.
    estimate: bool | dict[str, Any] | None


class ReadOptions(TypedDict, total=False):
    """Of a read query. What is left out, or None, takes the service's default."""

    mode: ReadMode | None
    algorithm: ReadAlgorithm | None
    storage: Storage | None
    timeout: float | None


class CensusOptions(TypedDict, total=False):
    """What is left out, or None, takes the service's default."""

    induced: bool | None
    # False forgets which way the edges run.
    directed: bool | None
    # {"samples", "seed"}: also count in so many random graphs with the same degrees
    significance: dict[str, Any] | None
    # As in CountOptions
    estimate: bool | dict[str, Any] | None
    algorithm: CensusAlgorithm | None
    storage: Storage | None
    timeout: float | None


def given(**fields: Any) -> dict[str, Any]:
    """The fields that are set. The service has the defaults of the rest."""
    return {name: value for name, value in fields.items() if value is not None}


def refuse_estimate(options: Mapping[str, Any]) -> None:
    """A bare number would pass for the exact count."""
    if options.get("estimate") not in (None, False) or options.get("algorithm") == "sampling":
        raise InvalidInput("`count` is exact. For an estimate and its interval, call `count_summary`.", "unsupported")


def read_body(text: str | None, parameters: Mapping[str, Any] | None, options: Mapping[str, Any]) -> dict[str, Any]:
    return given(query=text, parameters=request_value(parameters), **options)


def query_body(pattern: PatternLike, options: Mapping[str, Any]) -> dict[str, Any]:
    body = option_fields(options)
    body["pattern"] = pattern_object(pattern, body.pop("node_match", None), body.pop("edge_match", None))
    return body


def option_fields(options: Mapping[str, Any]) -> dict[str, Any]:
    body = given(**options)
    projection: dict[str, Any] = {name: True for name in ("labels", "properties") if body.pop(name, False)}
    if (names := body.pop("returning", None)) is not None:
        projection["vertices"] = [names] if isinstance(names, str) else [str(name) for name in names]
    return {**body, "return": projection} if projection else body
