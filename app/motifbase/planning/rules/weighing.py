"""Edges that are only counted need not be chosen row by row: a pair of vertices weighs as many as it has."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from motifbase.model.pattern import PatternEdge
from motifbase.model.queries.plan import Extend, Filter, Match
from motifbase.model.queries.step import Plan
from motifbase.planning.liveness import Wanted, wanted_by
from motifbase.planning.rules.rule import Rule, Site
from motifbase.planning.steps import ChooseEdge, CountTree, Screen

# The ways of a bundle take a term for each permutation of its edges.
_MOST_BUNDLED = 5


class Choice(NamedTuple):
    """A bundle: the steps that choose its edges, and their positions in the pattern."""

    steps: tuple[ChooseEdge, ...]
    edges: tuple[int, ...]

    @property
    def ends(self) -> set[str]:
        return {self.steps[0].near, self.steps[0].far}


def counted_choices(site: Site) -> list[Choice]:
    """Of a match's edges, those that no later step reads, and that need differ only from others with the same ends."""
    match, bundles = site.step, list[tuple[ChooseEdge, ...]]()
    if not (isinstance(match, Match) and match.in_clause and match.algorithm == "auto" and site.wanted.summed):
        return []
    after = takewhile(lambda step: isinstance(step, ChooseEdge | CountTree | Extend | Filter | Screen), site.steps[1:])
    for step in (step for step in after if isinstance(step, ChooseEdge)):
        rivals = [bundle for bundle in bundles if any(each.name in step.avoid for each in bundle)]
        bundles = [*(bundle for bundle in bundles if bundle not in rivals), (*sum(rivals, ()), step)]
    found = (Choice(bundle, tuple(_position(step, match) for step in bundle)) for bundle in bundles)
    choices = list(filter(_is_closed, found))
    wanted = wanted_without(site, choices) if choices else site.wanted
    return [each for each in choices if wanted.repeats and not any(step.name in wanted.names for step in each.steps)]


def steps_without(site: Site, choices: Iterable[Choice]) -> Plan:
    """Those after the match."""
    gone = {step.name for choice in choices for step in choice.steps}
    return tuple(step for step in site.steps[1:] if not (isinstance(step, ChooseEdge) and step.name in gone))


def wanted_without(site: Site, choices: Iterable[Choice]) -> Wanted:
    return wanted_by(steps_without(site, choices), site.afterwards)


def edges_are_only_counted(site: Site) -> bool:
    """Worth it where the count may then be decomposed: as a whole, or by one vertex."""
    if not (site.is_source and (choices := counted_choices(site))) or site.step.limit is not None:
        return False
    return len(_read(site, choices)) <= 1


def _is_closed(choice: Choice) -> bool:
    names = {step.name for step in choice.steps}
    is_own = min(choice.edges) >= 0 and len(names) <= _MOST_BUNDLED
    return is_own and all(
        {step.near, step.far} == choice.ends and names.issuperset(step.avoid) for step in choice.steps
    )


def _position(step: ChooseEdge, match: Match) -> int:
    """Of the pattern's edge that it chooses, or of one just like it. -1 if it follows another match."""
    place = {vertex.name: u for u, vertex in enumerate(match.pattern.vertices)}
    source, target = (step.far, step.near) if step.way == "in" else (step.near, step.far)
    edge = PatternEdge(place.get(source, -1), place.get(target, -1), *step.test, directed=step.way != "either")
    return match.pattern.edges.index(edge) if edge in match.pattern.edges else -1


def _read(site: Site, choices: list[Choice]) -> tuple[int, ...]:
    names = wanted_without(site, choices).names
    return tuple(u for u, vertex in enumerate(site.step.pattern.vertices) if vertex.name in names)


def _weigh(site: Site) -> Plan:
    choices = counted_choices(site)
    match = replace(site.step, bundles=tuple(choice.edges for choice in choices), read=_read(site, choices))
    return match, *steps_without(site, choices)


WEIGH_EDGES = Rule("weigh_edges", edges_are_only_counted, _weigh)
