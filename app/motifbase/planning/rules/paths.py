"""Tells a path search how little is wanted of it. Short paths that are only counted go to the matchers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, pairwise, takewhile
from math import prod
from typing import Any

from motifbase.model.queries.expression import (
    Call,
    Constant,
    Expression,
    Reduce,
    Subquery,
    Variable,
    conjuncts,
    is_volatile,
    variables,
    walk,
)
from motifbase.model.queries.plan import Aggregate, Extend, Filter, Limit, Selector, Sort, SortKey, Union
from motifbase.model.queries.step import Plan
from motifbase.planning.clauses.clause import Clause, ClauseVertex
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.estimates import rows_after
from motifbase.planning.liveness import expressions, reads, wanted_by
from motifbase.planning.paths.course import Budget
from motifbase.planning.paths.legs import on_legs
from motifbase.planning.paths.lists import PathLists
from motifbase.planning.paths.normalising import running_sum
from motifbase.planning.paths.rewriting import changed_steps, rewritten, substituted
from motifbase.planning.rules.rule import Rule, Site
from motifbase.planning.shortlist import Shortlist
from motifbase.planning.steps import Expand, Screen

# Each combination of lengths is planned on its own.
_LONGEST_UNROLLED, _MOST_COMBINATIONS = 6, 9
# To list paths so short, or so few, costs less than to find only their ends.
_LONGEST_LISTED, _FEW_PATHS = 3, 20_000
_FEW_ROWS = 100
# A condition is not written out beyond so many parts.
_MOST_PARTS = 100


def a_filter_reads_a_path_by_other_names(site: Site) -> bool:
    return isinstance(site.step, Clause) and _seen_through(site) is not None


def paths_are_short(site: Site) -> bool:
    if not isinstance(site.step, Clause) or site.step.mode != "homomorphism":
        return False
    edges = [edge for edge in site.step.edges if _suits_a_matcher(edge, site)]
    return bool(edges) and prod(len(_lengths(edge)) for edge in edges) <= _MOST_COMBINATIONS


def edges_make_one_trail(site: Site) -> bool:
    """Apart, each would have to be listed for the sake of the others, or of a condition on them all."""
    return isinstance(site.step, Clause) and site.step.mode == "homomorphism" and any(_chains(site))


def length_is_read(site: Site) -> bool:
    return isinstance(site.step, Expand) and _measured(site) != site.steps[1:]


def sum_can_only_grow(site: Site) -> bool:
    return isinstance(site.step, Expand) and site.step.budget is not None and _only_grows(site, site.step.budget)


def dearer_paths_change_nothing(site: Site) -> bool:
    """Few paths are listed sooner than states are made."""
    if not isinstance(step := site.step, Expand) or step.selector or not _cheapest(site):
        return False
    ends = site.facts.statistics.count(False, None) if step.far_is_bound else 1
    return _is_long(step) or rows_after((step,), 1, site.bound, site.facts.statistics) > ends * _FEW_PATHS


def legs_share_a_condition(site: Site) -> bool:
    """They are searched apart, as from a vertex between them."""
    return isinstance(site.step, Clause) and not set(_with_legs_pruned(site)) <= set(site.step.where)


def longer_paths_change_nothing(site: Site) -> bool:
    return isinstance(site.step, Expand) and bool(_fewest(site))


def only_distances_are_summed(site: Site) -> bool:
    """Searches that run together give their rows in no order."""
    step = site.step
    if not (isinstance(step, Expand) and step.selector and step.method == "breadth first") or step.selector.ties:
        return False
    is_sorted = any(isinstance(before, Sort) for before in site.before)
    return (
        site.wanted.summed
        and not is_sorted
        and step.course.least <= 1
        and site.wanted.names.isdisjoint(step.written.names)
    )


def _seen_through(site: Site) -> Plan | None:
    """With the conditions on a path that follow the Extends after the clause, written out and in the clause."""
    clause: Clause = site.step
    extends: list[Any] = list(takewhile(lambda step: isinstance(step, Extend), site.steps[1:]))
    last, *rest = site.steps[1 + len(extends) :] or [None]
    if not (extends and isinstance(last, Filter)) or any(edge.selector for edge in clause.edges):
        return None
    lists, values = {name for edge in clause.edges if edge.lengths for name in edge.names}, dict[str, Expression]()
    for step in extends:
        values[step.name] = value = substituted(step.expression, values)
        parts = list(walk(value))
        if is_volatile(value) or len(parts) > _MOST_PARTS or any(isinstance(part, Subquery) for part in parts):
            return None
    conditions = [substituted(each, values) for each in conjuncts(last.condition)]
    if is_volatile(last.condition) or lists.isdisjoint(variables(*conditions)):
        return None
    return replace(clause, where=(*clause.where, *conditions)), *_without_unread((*extends, *rest), values, site)


def _without_unread(steps: Sequence[Any], names: Any, site: Site) -> Plan:
    """Without the Extends of those names that nothing reads."""
    kept: Plan = ()
    for step in reversed(steps):
        is_spare = isinstance(step, Extend) and step.name in names
        if not is_spare or step.name in wanted_by(kept, site.afterwards).names:
            kept = step, *kept
    return kept


def _measured(site: Site) -> Plan:
    """The later steps, with the column of the path's length wherever they would work that out."""
    lists, later = PathLists(edge := site.step.written), site.steps[1:]
    paths = {
        step.name: step.expression for step in later if isinstance(step, Extend) and lists.is_whole(step.expression)
    }

    def length(value: Expression) -> Expression | None:
        match value:
            case Call("length", (Variable(name),)) if name in paths:
                return Variable(edge.length)
        return lists.length(value)

    changed = tuple(changed_steps(later, lambda value: rewritten(value, length)))
    return later if changed == later else _without_unread(changed, paths, site)


def _fewest(site: Site) -> dict[str, Any]:
    """The changes to the Expand, if any."""
    step: Expand = site.step
    if not site.wanted.repeats and site.wanted.names.isdisjoint({*step.written.names, step.written.length}):
        return _least(site, Constant(0)) | {"any_will_do": not step.selector}
    return _least(site, Variable(step.written.length))


def _cheapest(site: Site) -> dict[str, Any]:
    """As `_fewest`, by a sum along the path."""
    lists, values, bound = PathLists(site.step.written), _written_out(site), site.step.budget
    for part in (part for later in site.steps[1:] for each in expressions(later) for part in walk(each)):
        budget = isinstance(part, Reduce) and running_sum(total := substituted(part, values), lists)
        is_only_sum = budget and (not bound or bound[:2] == budget[:2])
        if budget and is_only_sum and (changes := _least(site, total)) and _only_grows(site, budget):
            # States only bound a sum from below.
            where = tuple(dict.fromkeys((*site.step.where, *([bound.condition] if bound else ()))))
            return changes | {"budget": bound or budget, "keeps_budget": True, "by_sum": True, "where": where}
    return {}


def _is_long(step: Expand) -> bool:
    return step.course.most is None or step.course.most > _LONGEST_UNROLLED


def _only_grows(site: Site, budget: Budget) -> bool:
    label = site.step.test.label if isinstance(site.step, Expand) else None
    return not any(
        site.facts.has_negative_values(each, label if each else None, key) for each, key in budget.properties
    )


def _written_out(site: Site) -> dict[str, Expression]:
    """The values of the later Extends, but for long ones."""
    values = dict[str, Expression]()
    for step in site.steps[1:]:
        if isinstance(step, Extend) and len(list(walk(value := substituted(step.expression, values)))) <= _MOST_PARTS:
            values[step.name] = value
    return values


def _least(site: Site, measure: Expression) -> dict[str, Any]:
    """The selector of the paths that matter, if only those with the least of some measure do."""
    step, values = site.step, _written_out(site)
    own = {*step.written.names, step.written.length}

    def is_measure(value: Expression) -> bool:
        return substituted(value, values) == measure

    if not site.wanted.repeats and own.isdisjoint(_read_but_for_minima(site, is_measure)):
        return {"selector": Selector(), "across_ends": step.far not in site.wanted.names}
    if step.selector:
        return {}
    is_filtered = is_choosy = False
    for later in site.steps[1:]:
        if any(map(is_volatile, expressions(later))):
            break
        match later:
            case Extend(name):
                own |= {name} if own & reads(later) else set()
            case Filter() | Screen() if own.isdisjoint(reads(later)):
                is_filtered, is_choosy = True, is_choosy or step.far in reads(later)
            case Sort((SortKey(first, False), *others), int(limit)) if limit and is_measure(first):
                selector = Selector(limit, ties=not own.isdisjoint(variables(*(key.expression for key in others))))
                return {"selector": selector, "across_ends": not (is_filtered or others)}
            # Depth first, a search may stray far before it comes upon a certain end.
            case Limit(count) if 0 < count <= _FEW_ROWS and (step.far_is_bound or is_choosy):
                return {"selector": Selector(count)} if _is_long(step) else {}
            case Shortlist():
                pass
            case _:
                break
    return {}


def _read_but_for_minima(site: Site, is_measure: Callable[[Expression], bool]) -> frozenset[str]:
    """What would be read if the first Aggregate took no minimum of the measure."""
    later = list(site.steps[1:])
    for place, step in enumerate(later):
        if isinstance(step, Aggregate):
            calls = [
                call._replace(arguments=(Constant(0),))
                if call.function == "min" and is_measure(call.arguments[0])
                else call
                for call in step.aggregations
            ]
            later[place] = replace(step, aggregations=tuple(calls))
            break
    return wanted_by(_without_unread(later, _written_out(site), site), site.afterwards).names


def _chains(site: Site) -> Iterator[list[ClauseEdge]]:
    clause: Clause = site.step
    ends = [end for edge in (*clause.edges, *clause.absent) for end in (edge.source, edge.target)]
    ends += (name for pair in (*clause.different, *clause.tied) for name in pair)

    def pinned(name: str) -> int:
        vertex = clause.vertices[name]
        is_tested = vertex.where or any(variables(each) - site.bound == {name} for each in clause.where)
        return 3 if name in site.bound or vertex.ids is not None else 2 if is_tested else vertex.label is not None

    chains: list[list[ClauseEdge]] = []
    for edge in clause.edges:
        if edge.selector or edge.legs or edge.mode != "TRAIL" or edge.name in site.bound:
            chains.append([])
        elif chains and chains[-1] and chains[-1][-1].right == edge.left and ends.count(edge.left) == 2:
            chains[-1].append(edge)
        else:
            chains.append([edge])
    for legs in (legs for legs in chains if len(legs) > 1 and any(leg.lengths for leg in legs)):
        names, between = {leg.name for leg in legs}, [leg.left for leg in legs[1:]]
        # The search begins at an end, and keeps all its edges apart, from each other and from the same others.
        rivals = [{name, *(n for pair in clause.rivals if name in pair for n in pair)} for name in names]
        if max(map(pinned, between)) > max(pinned(legs[0].left), pinned(legs[-1].right)):
            continue
        if any(each != rivals[0] for each in rivals):
            continue
        whole = next(edge for edge in clause.joined(legs).edges if edge.legs and edge.legs[0].name == legs[0].name)
        is_tested = any(PathLists(whole).is_whole(part) for each in clause.where for part in walk(each))
        may_meet = any(site.facts.may_meet_both(a.test.label, b.test.label) for a, b in combinations(legs, 2))
        is_listed = any(leg.lengths and leg.name in site.wanted.names for leg in legs)
        if is_tested or is_listed or (may_meet and whole.names.isdisjoint(site.wanted.names)):
            yield legs


def _with_legs_pruned(site: Site) -> tuple[Expression, ...]:
    """The clause's conditions, with what those on a whole path say of each of its legs."""
    clause: Clause = site.step
    edges, conditions = {Variable(edge.name): edge for edge in clause.edges}, list[Expression]()
    for condition in clause.where:
        parts = [condition]
        for path in {part for part in walk(condition) if isinstance(part, Call) and part.name == "<path>"}:
            legs = [edges[name] for name in path.arguments[1::2] if name in edges and not edges[name].selector]
            if len(legs) == len(path.arguments) // 2 > 1 and any(leg.lengths for leg in legs):
                parts = on_legs(condition, path, legs, partial(_only_grows, site)) or parts
        conditions += parts
    return tuple(dict.fromkeys(conditions))


def _join(site: Site) -> Plan:
    while legs := next(_chains(site), None):
        site = replace(site, steps=(site.step.joined(legs), *site.steps[1:]))
    return site.steps


def _keep_budget(site: Site) -> Plan:
    budget = site.step.budget
    where = tuple(each for each in site.step.where if not (budget.is_exact and each is budget.condition))
    return site.changed(keeps_budget=True, where=where)


def _lengths(edge: ClauseEdge) -> range:
    least, most = edge.lengths or (0, None)
    return range(least, most + 1) if least and most and most <= _LONGEST_UNROLLED else range(0)


def _suits_a_matcher(edge: ClauseEdge, site: Site) -> bool:
    """The matchers count without visiting, and meet in the middle."""
    is_plain = edge.mode == "TRAIL" and not (edge.selector or edge.each_edge or edge.group or edge.legs)
    if not (is_plain and _lengths(edge)) or edge.name in {*site.bound, *site.wanted.names}:
        return False
    if edge.name in variables(*expressions(site.step)):
        return False
    has_rivals = any(edge.name in pair for pair in site.step.rivals)
    if site.wanted.repeats or not (has_rivals or _lengths(edge)[0] > 1):
        # A search for the ends of two edges looks at as many as a listing does, and takes longer to begin.
        return site.wanted.repeats or (_lengths(edge)[-1] <= 2 and site.facts.info.in_memory and _are_few(site))
    # Only the matchers read the database's packed lists.
    if _lengths(edge)[-1] <= _LONGEST_LISTED or not site.facts.info.in_memory:
        return True
    return _are_few(site)


def _are_few(site: Site) -> bool:
    return rows_after((site.step,), site.rows, site.bound, site.facts.statistics) <= _FEW_PATHS


def _unrolled(clause: Clause, edge: ClauseEdge, length: int) -> Clause:
    names = [f"{edge.name}\0{place}" for place in range(1, length + 1)]
    stops = [edge.source, *(f"{name}\0end" for name in names[:-1]), edge.target]
    pieces = [
        ClauseEdge(name, *ends, edge.either_way, edge.test, never_mutual=edge.never_mutual)
        for name, ends in zip(names, pairwise(stops), strict=True)
    ]
    rivals = {pair for pair in clause.rivals if edge.name not in pair}
    rivals |= {pair - {edge.name} | {name} for pair in clause.rivals - rivals for name in names}
    return replace(
        clause,
        vertices={**clause.vertices, **dict.fromkeys(stops[1:-1], ClauseVertex())},
        edges=(*(each for each in clause.edges if each is not edge), *pieces),
        rivals=frozenset(rivals.union(map(frozenset, combinations(names, 2)))),
    )


def _unroll(site: Site) -> Plan:
    cases = [site.step]
    for edge in site.step.edges:
        if _suits_a_matcher(edge, site):
            cases = [_unrolled(case, edge, length) for case in cases for length in _lengths(edge)]
    return cases[0] if len(cases) == 1 else Union(tuple((case,) for case in cases), ()), *site.steps[1:]


SEE_THROUGH_NAMES = Rule(
    "see_through_names", a_filter_reads_a_path_by_other_names, lambda site: _seen_through(site) or ()
)
UNROLL_PATHS = Rule("unroll_paths", paths_are_short, _unroll)
JOIN_LEGS = Rule("join_legs", edges_make_one_trail, _join)
PRUNE_LEGS = Rule("prune_legs", legs_share_a_condition, lambda site: site.changed(where=_with_legs_pruned(site)))
MEASURE_PATHS = Rule("measure_paths", length_is_read, lambda site: (site.step, *_measured(site)))
PRUNE_BY_SUM = Rule("prune_by_sum", sum_can_only_grow, _keep_budget)
FEWEST_PATHS = Rule("fewest_paths", longer_paths_change_nothing, lambda site: site.changed(**_fewest(site)))
CHEAPEST_PATHS = Rule("cheapest_paths", dearer_paths_change_nothing, lambda site: site.changed(**_cheapest(site)))
SEARCH_TOGETHER = Rule("search_together", only_distances_are_summed, lambda site: site.changed(together=True))
