"""What the kernels search in: each pattern vertex's candidates, and the lists of each relation."""

import math

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.host import Host
from motifbase.graph.views.cache import ViewSet
from motifbase.graph.views.relations import SUCCESSORS, Relation
from motifbase.matching.candidates.domains import find_domains
from motifbase.matching.candidates.filtering import thin_domains
from motifbase.matching.candidates.screening import screen_members
from motifbase.matching.fetching.supply import ListSupply
from motifbase.matching.problem import Problem, Resources
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline

# With more relations than this, most lists are never read, so they are worked out as the search meets them.
_MOST_RESIDENT_VIEWS = 64
_MOST_TINY_CHOICES = 1 << 20
# A row that is weighed costs as much as so many that are counted.
_WEIGHING_COST = 256


class SearchSpace:
    def __init__(self, problem: Problem, *, by_degree: bool, textbook: bool = False) -> None:
        """See `find_domains` for `by_degree` and `textbook`."""
        self.host, self.constraints, self.match = problem.host, problem.constraints, problem.match
        self.resources, self.deadline, self.reserved = problem.resources, problem.deadline, problem.reserved
        self.supply = self.resources.supply(self.host)
        self.domains = problem.domains or find_domains(problem, by_degree=by_degree, textbook=textbook)
        self.relations = list(self.constraints.relations)
        self._settle_views()
        is_thinned = self.resident and not (textbook or problem.domains or self.host.info.has_small_members)
        if is_thinned and self.host.views:
            thin_domains(problem, self.domains, self.table, self.lists, self.host.views.labels)
        if self.match.screens and not (textbook or problem.domains):
            screen_members(problem, self.domains)
        # Of each pattern vertex's domain
        self.sizes = self.domains.sizes(self.host.info.vertex_count)
        # There are so few ways to choose candidates that any search is over at once.
        self.is_tiny = (
            math.prod(self.sizes.tolist(), start=_WEIGHING_COST if self.match.bundles else 1) <= _MOST_TINY_CHOICES
        )

    def require(self, relations: tuple[Relation, ...]) -> list[int]:
        """The views of further relations that a matcher wants. This may renumber all views."""
        if not set(relations) <= self._view_of.keys():
            self.relations += [relation for relation in relations if relation not in self.relations]
            self._settle_views()
        return [self._view_of[relation] for relation in relations]

    def make_resident(self) -> bool:
        """Near pins, lists are otherwise worked out as they are met. Gives whether all are resident now."""
        if not self.resident:
            self._settle_views(worth_building=True)
        return self.resident is not None

    @property
    def lists(self) -> AdjacencyLists:
        assert self.resident is not None
        return self.resident.lists

    @property
    def views(self) -> tuple[int, ...]:
        return tuple(sorted(self._view_of[relation] for relation in self.relations))

    def _settle_views(self, worth_building: bool = False) -> None:
        worth_building |= not self.domains.anchored
        self.resident = resident_views(self.host, self.relations, self.resources, self.deadline, worth_building)
        self._view_of = (
            self.resident.view_of if self.resident else cached_views(self.supply, self.relations, self.resources)
        )
        codes = [self._view_of[relation] + 1 for relation in self.constraints.relations]
        # Like PatternConstraints.table, with views in place of relations
        self.table: Int32s = np.array([0, *codes, *(-code for code in reversed(codes))], np.int32)[
            self.constraints.table
        ]


def cached_views(supply: ListSupply, relations: list[Relation], resources: Resources) -> dict[Relation, int]:
    return dict(zip(relations, supply.views(relations, resources.memory), strict=True))


def resident_views(
    host: Host, relations: list[Relation], resources: Resources, deadline: Deadline, worth_building: bool = True
) -> ViewSet | None:
    """None where the lists are to be worked out as a search meets them. Those of whole members are too long to keep."""
    if not host.views or any(relation.in_member for relation in relations):
        return None
    if ready := host.views.ready(relations):
        return ready
    is_wanted = worth_building and 0 < len(relations) <= _MOST_RESIDENT_VIEWS
    if is_wanted and (cost := host.views.cost(relations)) <= resources.memory.spare:
        # Once they are built, they count as the graph's.
        with resources.reserve(cost):
            return host.views.build(host, relations, deadline)
    return None


def whole_views(host: Host, relations: list[Relation], resources: Resources, deadline: Deadline) -> ViewSet | None:
    """Every list of the relations at once, from either storage. None if they do not fit."""
    relations = relations or [SUCCESSORS]
    if host.in_memory:
        return resident_views(host, relations, resources, deadline)
    supply = resources.supply(host)
    view_of = cached_views(supply, relations, resources)
    lists = supply.read_whole(tuple(sorted(view_of.values())), deadline)
    return ViewSet(lists, view_of) if lists else None
