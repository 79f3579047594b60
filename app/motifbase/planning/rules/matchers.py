"""What `auto` may do beside running the plan, or in its place. Each rule is offered the plan matcher, as compiled.

Costs are in partial mappings. A rule that finds that it cannot help gives None.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from motifbase.counting.components.matcher import ComponentsMatcher, obstacle
from motifbase.counting.decomposition.algebra.budget import MOST_PLANNING, Budget, planning_cost
from motifbase.counting.decomposition.algebra.outlook import has_parts, likely_steps
from motifbase.counting.decomposition.algebra.symbols import Unsupported
from motifbase.counting.decomposition.matcher import MOST_VERTICES, DecompositionMatcher
from motifbase.matching.candidates.structure import narrowed
from motifbase.matching.driver import KernelMatcher
from motifbase.matching.matcher import Matcher
from motifbase.matching.plan.matcher import PlanMatcher
from motifbase.matching.race import Challenger, Race
from motifbase.matching.ullmann.matcher import LEAST_DENSE_PATTERN, UllmannMatcher, suits_dense_filters
from motifbase.model.errors import TooLarge
from motifbase.model.queries.plan import Match
from motifbase.planning.listing import Listing
from motifbase.planning.match_plan import MatchPlan
from motifbase.planning.rules.rule import Rule

# From this size on, estimates can be far off, and orders differ much.
_LARGE_PATTERN = 6
# An estimate below this is over in a millisecond or so, however far off it is.
_LIGHT = 100_000
# What a decomposition may cost to plan, and in all, where the search by components would do
_PLANNING_BESIDE_COMPONENTS, _COST_BESIDE_COMPONENTS = 5e6, 1e8
# Some tens of milliseconds
_SOON_LISTED = 5e6
# A search with a higher limit will not stop soon.
_LONG = 10**7
# For each edge of the host: of a listing beside which a look at its structure is cheap, and of that look in calls
_DWARFS_STRUCTURE, _STRUCTURE_CALLS = 1000, 1 / 20_000
# For each pattern vertex and host vertex, the calls that it takes to find the domains again
_DOMAIN_CALLS = 2e-6
# A challenger's calls for each that the plan makes in vain
_SHARE, _ULLMANNS_SHARE = 1 / 8, 16
# With candidates this rare the plan's filters are as strong as Ullmann's.
_SELECTIVE_SHARE = 0.05


def cycles_may_have_no_place(listing: Listing) -> bool:
    space = listing.space
    if not (space.resident and _searches_all(listing.match) and listing.size > 3 and listing.has_cycle):
        return False
    return listing.estimate > max(_LIGHT, _DWARFS_STRUCTURE * space.host.info.edge_count)


def parts_can_be_summed(listing: Listing) -> bool:
    match, size = _summed(listing.match), listing.size
    if not _only_counts(match) or len(match.kept) > 1 or size > MOST_VERTICES:
        return False
    is_light, constraints = listing.estimate + listing.classes < _LIGHT, listing.space.constraints
    if is_light or not (match.kept or match.bundles or has_parts(constraints)):
        # Hubs defeat estimates, and the listing of any dense core but a clique.
        is_clique = all(len(others) == size - 1 for others in constraints.neighbors)
        if is_clique or (is_light and not listing.space.resident) or not listing.hubs:
            return False
    planning = planning_cost(size, likely_steps(listing.space, listing.symmetries))
    return planning <= _most_planning(listing) and listing.costs_more_than(planning)


def labels_cut_the_pattern(listing: Listing) -> bool:
    if not (_only_counts(listing.match) and _suits_components(listing) and listing.outlasts_a_call):
        return False
    # A dense core falls into parts late, and until then a search by components is the slower.
    return has_parts(listing.space.constraints) or listing.costs_more_than(_SOON_LISTED)


def plan_may_lose_its_way(listing: Listing) -> bool:
    match, space = listing.match, listing.space
    if match.bound or match.grouped or match.by_member or not space.resident:
        return False
    return listing.size >= _LARGE_PATTERN or (listing.size > 3 and listing.has_cycle)


def _searches_all(match: Match) -> bool:
    return not match.bound and (match.limit is None or match.limit > _LONG)


def _only_counts(match: Match) -> bool:
    return match.counting and not (match.first_only or match.by_member) and _searches_all(match)


def _summed(match: Match) -> Match:
    """Sums weigh as they go, and so need not show the ends of bundles."""
    return replace(match, counting=True, kept=match.read) if match.bundles else match


def _suits_components(listing: Listing) -> bool:
    space = listing.space
    if listing.match.kept or listing.match.bundles or listing.size < _LARGE_PATTERN or not space.host.in_memory:
        return False
    # With fewer classes of vertices, few parts are independent.
    return len({vertex.label for vertex in listing.match.pattern.vertices}) > 2 and not obstacle(space)


def _most_planning(listing: Listing) -> float:
    return _PLANNING_BESIDE_COMPONENTS if _suits_components(listing) else MOST_PLANNING


def _narrow(listing: Listing) -> Matcher | None:
    problem = narrowed(listing.plan.problem, listing.space)
    return PlanMatcher(problem) if problem else None


def _decompose(listing: Listing) -> Matcher | None:
    problem, most = listing.plan.problem, _COST_BESIDE_COMPONENTS if _suits_components(listing) else math.inf
    budget = Budget(
        problem.deadline, lambda cost: cost < most and listing.costs_more_than(cost), _most_planning(listing)
    )
    if problem.match.bundles:
        problem = replace(problem, match=_summed(problem.match))
    try:
        matcher = DecompositionMatcher(problem, listing.space, budget)
    except Unsupported:
        return None
    matcher.floor = 0 if problem.match.bundles else listing.probe.count * listing.symmetries
    return matcher


def _race(listing: Listing) -> Matcher:
    first, space, problem = listing.matcher, listing.space, listing.plan.problem
    if problem.exhaustive:
        problem = replace(problem, match=replace(problem.match, order=(first.order[0],)))
    ordered, most = listing.plan.use.constraints.during, listing.plan.most_mappings

    def challenger(make: Callable[[], KernelMatcher | None], entry: float, share: float = _SHARE) -> Challenger:
        def compiled() -> KernelMatcher | None:
            try:
                if matcher := make():
                    # Any one embedding will do, so it may break symmetry in its own way.
                    is_free = most == 1 and matcher.refutes and space.constraints.injective and not problem.exhaustive
                    matcher.compile(MatchPlan(matcher, "").symmetry.during if is_free else ordered, most)
            except TooLarge:
                return None
            return matcher

        return Challenger(compiled, entry, share)

    structure_entry = 2 + _STRUCTURE_CALLS * space.host.info.edge_count
    challengers = [
        challenger(lambda: PlanMatcher(fewer) if (fewer := narrowed(problem, space)) else None, structure_entry)
    ]
    if listing.size >= _LARGE_PATTERN:
        entry = _DOMAIN_CALLS * listing.size * space.host.info.number_bound
        challengers += [
            challenger(lambda: PlanMatcher(problem, unlike=first.order), entry),
            challenger(
                lambda: UllmannMatcher(problem),
                *((8, _ULLMANNS_SHARE) if _favors_ullmann(listing) else (entry, _SHARE)),
            ),
        ]
    return Race(first, challengers, most)


def _favors_ullmann(listing: Listing) -> bool:
    """Whether its stronger, slower propagation is the likeliest to find a first embedding, or that there is none."""
    space, vertices = listing.space, listing.space.host.info.vertex_count
    if listing.size < LEAST_DENSE_PATTERN or not suits_dense_filters(space):
        return False
    if space.sizes.mean() < _SELECTIVE_SHARE * vertices:
        return False
    # A sweep for a path, tree or cycle is long because of its many partial mappings, which no propagation prunes.
    return not listing.plan.problem.exhaustive or sum(map(len, space.constraints.neighbors)) > 2.5 * listing.size


NARROW_BY_STRUCTURE = Rule("narrow_by_structure", cycles_may_have_no_place, _narrow)
COUNT_BY_DECOMPOSITION = Rule("count_by_decomposition", parts_can_be_summed, _decompose)
COUNT_BY_COMPONENTS = Rule(
    "count_by_components",
    labels_cut_the_pattern,
    lambda listing: ComponentsMatcher(listing.plan.problem, listing.space),
)
RACE_MATCHERS = Rule("race_matchers", plan_may_lose_its_way, _race)
