"""Says after which steps one thread may hand rows to another."""

from motifbase.model.queries import plan
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.liveness import inner_plans, reads, subqueries, writes
from motifbase.planning.prepared import Prepared
from motifbase.planning.shortlist import Shortlist
from motifbase.planning.steps import Screen

# Rows are shared before these, if at all, and not after.
_ROW_BY_ROW = plan.Extend, plan.Filter, Screen, Shortlist
# These read no edges, unless they have subqueries. Fewer rows than this are not worth sharing for them.
_RELATIONAL = *_ROW_BY_ROW, plan.Unwind, plan.Aggregate, plan.Distinct, plan.Sort, plan.Skip, plan.Limit, plan.Project
_MANY_ROWS = 1 << 15
# These depend on the order of their rows.
_ORDERED_FUNCTIONS = ("collect", "percentilecont", "percentiledisc")


def places_of_exchanges(steps: Plan) -> list[tuple[int, int]]:
    """Each step that may have rows to share and work to follow, last first, with how many operators follow it."""
    found, following, has_work = [], 0, False
    for place in reversed(range(len(steps))):
        if not isinstance(step := steps[place], plan.Project | plan.Count):
            if has_work and not isinstance(step, _ROW_BY_ROW):
                found.append((place, following))
            following, has_work = following + 1, has_work or not isinstance(step, plan.Skip | plan.Limit)
    return found


def places_to_share(prepared: Prepared) -> dict[int, int]:
    """The fewest rows that are worth it, by the step's position.

    Rows that are handed on lose their order, and reach the later steps in more batches.
    """
    steps, places = prepared.steps, set[int]()
    # The step that gave the rows an order on which a user may rely, and the places since
    ordering: Step | None = None
    pending = set[int]()
    for place, step in enumerate(steps):
        if place and _starts_afresh(step, prepared):
            places, pending = set(), set()
        is_sorted = isinstance(ordering, plan.Sort)
        match step:
            case plan.Aggregate(keys, aggregations):
                if any(each.function in _ORDERED_FUNCTIONS for each in aggregations):
                    pending = set()
                # Groups come in the order of their first rows, which shows if nothing sorts them again.
                if not (is_sorted and keys) or any(isinstance(later, plan.Sort) for later in steps[place:]):
                    places, pending, ordering = places | pending, set(), None
            case plan.Sort():
                # Ties keep the order of an earlier sort.
                places, pending, ordering = places if is_sorted else places | pending, set(), step
            case plan.Skip() | plan.Limit():
                pending = set()
            case plan.Unwind() | plan.Union(names=(_, *_)) | plan.CallSubquery() | plan.CallProcedure():
                ordering = ordering or step
        (pending if ordering else places).add(place)
    searches = (at for at, step in enumerate(steps) if not isinstance(step, _RELATIONAL) or subqueries(step))
    last_search = max(searches, default=0)
    return {place: 2 if place < last_search else _MANY_ROWS for place in places}


def _starts_afresh(step: Step, prepared: Prepared) -> bool:
    """Whether it has a search that owes nothing to the rows, and so is run again for each batch."""
    if inner := (*inner_plans(step), *map(prepared.subqueries.__getitem__, subqueries(step))):
        return any(_starts_afresh(each, prepared) for steps in inner for each in steps)
    return not isinstance(step, plan.Extend | plan.Unwind | plan.Aggregate) and bool(writes(step)) and not reads(step)
