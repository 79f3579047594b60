"""Fills in the parameters that rules have put among a pattern's conditions and ids, for one run."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from motifbase.model.pattern import Condition, Pattern, PatternEdge, PatternVertex, Where, is_plain
from motifbase.model.queries.expression import Call, Parameter
from motifbase.model.queries.step import Step
from motifbase.model.queries.time_reading import READERS
from motifbase.model.queries.values import as_id
from motifbase.planning.steps import CountTree, EdgeStep

AnyStep = TypeVar("AnyStep", bound=Step)
Values = Mapping[str, Any]


def has_slots(values: Iterable[Any] | None) -> bool:
    return values is not None and not {Parameter, Call}.isdisjoint(map(type, values))


def ids_among(values: Iterable[Any]) -> frozenset[Any]:
    """The ids that the values equal, and the slots that stand for more."""
    return frozenset(id for id in map(as_id, values) if type(id) is Parameter or (type(id) is str and is_plain(id)))


def filled_step(step: AnyStep, parameters: Values) -> AnyStep:
    if isinstance(step, EdgeStep) and step.test.where:
        return replace(step, test=step.test._replace(where=_filled_where(step.test.where, parameters)))
    if isinstance(step, CountTree):
        return replace(step, tree=replace(step.tree, pattern=filled_pattern(step.tree.pattern, parameters)))
    return step


def filled_pattern(pattern: Pattern, parameters: Values) -> Pattern:
    """What has no slots stays the same object."""
    vertices = tuple([filled_vertex(vertex, parameters) for vertex in pattern.vertices])
    edges, absent = _filled_edges(pattern.edges, parameters), _filled_edges(pattern.absent, parameters)
    is_same = edges is pattern.edges and absent is pattern.absent and vertices == pattern.vertices
    return pattern if is_same else Pattern(vertices, edges, absent)


def filled_vertex(vertex: PatternVertex, parameters: Values) -> PatternVertex:
    if has_slots(pins := vertex.pins):
        pins = ids_among(_filled_values(pins or (), parameters))
    elif not _tests_slots(vertex.where):
        return vertex
    return PatternVertex(vertex.name, vertex.label, _filled_where(vertex.where, parameters), host_ids=pins)


def _filled_edges(edges: tuple[PatternEdge, ...], parameters: Values) -> tuple[PatternEdge, ...]:
    if not any(_tests_slots(edge.where) for edge in edges):
        return edges
    return tuple(replace(edge, where=_filled_where(edge.where, parameters)) for edge in edges)


def _tests_slots(where: Where) -> bool:
    return bool(where) and any(has_slots(condition.values) for condition in where)


def _filled_where(where: Where, parameters: Values) -> Where:
    def filled(condition: Condition) -> Condition:
        return replace(condition, value=filled_operand(condition, parameters))

    return frozenset([filled(condition) if has_slots(condition.values) else condition for condition in where])


def filled_operand(condition: Condition, parameters: Values) -> Any:
    values = _filled_values(condition.values, parameters)
    return tuple(values) if condition.operator == "in" else values[0]


def _filled_values(values: Iterable[Any], parameters: Values) -> list[Any]:
    """A slot for a list stands for its items. One for text may be wrapped in the function that reads it as a time."""
    found: list[Any] = []
    for value in values:
        if type(value) is Call:
            found.append(READERS[value.name](*_filled_values(value.arguments, parameters)))
        elif type(value) is not Parameter:
            found.append(value)
        else:
            found += parameters[value.name] if value.type is list else [parameters[value.name]]
    return found
