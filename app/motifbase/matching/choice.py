"""When `auto` gives up the plan for Ullmann's stronger, slower propagation."""

from motifbase.matching.matcher import Prepared
from motifbase.matching.problem import Problem
from motifbase.matching.ullmann.matcher import LEAST_DENSE_PATTERN, suits_dense_filters
from motifbase.model.deadline import Deadline

# Counted in calls of the kernel and not in seconds, so that the same query always gets the same algorithm
_TRIAL_CALLS = 8
# With candidates this rare the plan's filters are as strong as Ullmann's.
_SELECTIVE_SHARE = 0.05


def is_worth_a_trial(problem: Problem, exhaustive: bool) -> bool:
    size, vertices = len(problem.constraints), problem.host.info.vertex_count
    if size < LEAST_DENSE_PATTERN or not suits_dense_filters(problem):
        return False
    if problem.domains.sizes(vertices).mean() < _SELECTIVE_SHARE * vertices:
        return False
    # A sweep for a path, tree or cycle is long because of its many partial mappings, which no propagation prunes.
    return not exhaustive or sum(map(len, problem.constraints.neighbors)) > 2.5 * size


def passes_trial(plan: Prepared, deadline: Deadline) -> bool:
    """Whether the plan soon finds an embedding or ends."""
    search = plan.start()
    search.assign(range(plan.roots))
    for _ in range(_TRIAL_CALLS):
        deadline.check()
        if not search.exhausted:
            search.advance(1)
        if search.exhausted or search.count:
            return True
    return False
