"""A pattern's sampler, planned as a matcher is, so that it has the same constraints, domains and explanation."""

from dataclasses import replace

import numpy as np

from motifbase.counting.sampling.course import Course
from motifbase.counting.sampling.sampler import Sampler
from motifbase.counting.sampling.tables import Tables, all_lists
from motifbase.matching.candidates.bitmaps import Domains
from motifbase.matching.candidates.constraints import constraints_of
from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.matching.matcher import Matcher
from motifbase.matching.ordering.greedy import cheapest_order
from motifbase.matching.problem import Problem
from motifbase.model.arrays import Int32s
from motifbase.model.pattern import OrderedPairs


class SamplingMatcher(Matcher):
    """It has no roots to search. A run takes its `sampler` instead."""

    name, only_counts, roots = "sampling", True, 0

    def __init__(self, problem: Problem) -> None:
        # The kernel keeps the parts of a pattern in one member by itself, with no lists of whole members.
        self.problem, untied = problem, replace(problem)
        untied.constraints = constraints_of(problem.match, replace(problem.host.info, member_count=None))
        self._space = SearchSpace(untied, by_degree=True)
        self.order = cheapest_order(self._space, by_formula=True).vertices

    def sampler(self, symmetries: int) -> Sampler:
        """Of the number of embeddings divided by `symmetries`. Blocks. Raises TimedOut or TooLarge."""
        space, host = self._space, self.problem.host
        lists, views = all_lists(host, space.relations, space.resources, space.deadline)
        tables, spans = Tables(lists, space.domains.rows), members.spans if (members := host.elements.members) else None
        course = Course(space.constraints, views, space.domains, self.order, tables, symmetries, spans)
        return Sampler(tables, [course], space.resources, space.deadline)

    def compile(self, ordered: OrderedPairs, most: int | None) -> None:
        """It samples every embedding, and so breaks no symmetry."""

    def start(self) -> "_NoSearch":
        return _NoSearch()

    def domains(self) -> Domains:
        return self._space.domains

    def techniques(self) -> list[str]:
        return ["The count is estimated. Each level of the search is thinned at random, by bounds on what may follow."]


class _NoSearch:
    count = states = mappings = cache_bytes = 0
    exhausted = True

    def assign(self, shard: range) -> None:
        pass

    def advance(self, most: int) -> Int32s:
        return np.empty((0, 0), np.int32)
