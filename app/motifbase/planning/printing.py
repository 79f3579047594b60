"""A plan as lines of text: a step a line, and the plans inside it indented below."""

import json
from collections.abc import Iterable, Iterator

from motifbase.matching.race import Race
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.integers import digits
from motifbase.model.labels import Label
from motifbase.model.pattern import PatternEdge, Where
from motifbase.model.queries import expression as ex
from motifbase.model.queries import plan as logical
from motifbase.model.queries.temporal import Duration, Instant
from motifbase.planning.liveness import inner_plans, subqueries
from motifbase.planning.match_plan import MatchPlan
from motifbase.planning.paths.course import SUM, Stretch
from motifbase.planning.paths.expanding import edge_test
from motifbase.planning.paths.rewriting import substituted
from motifbase.planning.physical import PhysicalPlan
from motifbase.planning.prepared import PreparedMatch
from motifbase.planning.shortlist import Shortlist
from motifbase.planning.steps import (
    ChooseEdge,
    CountTree,
    EdgeEnds,
    EdgeStep,
    Expand,
    FindElements,
    FollowEdge,
    Screen,
    Selection,
)

_LONGEST_VALUE = 60
_PREFIXES = {"not": "NOT ", "negate": "-", "plus": "+"}


def plan_lines(plan: PhysicalPlan) -> list[str]:
    return [line for _, line in steps_with_lines(plan, plan.prepared.steps)]


def steps_with_lines(plan: PhysicalPlan, steps: logical.Plan) -> Iterator[tuple[logical.Step, str]]:
    for step in steps:
        line = _match(plan.match_plans[step]) if isinstance(step, PreparedMatch) else _step(step)
        yield step, line.replace("\0", " ")
        for inner in (*inner_plans(step), *(plan.prepared.subqueries[each] for each in subqueries(step))):
            for place, (each, line) in enumerate(steps_with_lines(plan, inner)):
                yield each, f"{'  ' if place else '- '}{line}"


def _step(step: logical.Step) -> str:
    kind = type(step).__name__
    match step:
        case EdgeStep():
            return _edge_step(step)
        case CountTree(root, tree, optional):
            return f"{kind} from {root}: {_pattern(tree)}" + "; weighed" * bool(tree.bundles) + "; optional" * optional
        case FindElements(name=name, label=label):
            return "; ".join(
                [
                    f"Find{'Edges' if step.of_edges else 'Vertices'} {name}{_demands(label, frozenset())}",
                    *_selection(step),
                ]
            )
        case logical.Filter(condition):
            return f"{kind} {_text(condition, outermost=True)}"
        case Screen(condition, faults):
            return f"{kind} {_text(condition, outermost=True)}; failures AS {faults}"
        case logical.Extend(name, value) | logical.Unwind(name, value):
            return f"{kind} {_text(value, outermost=True)} AS {name}"
        case logical.Project(names) | logical.Distinct(names) | logical.LeftJoin(_, names) | logical.Union(_, names):
            return f"{kind} {', '.join(names)}".strip()
        case logical.CallSubquery(_, names, imports, optional):
            return (
                f"{kind} {', '.join(names)}".strip()
                + f"; given {', '.join(sorted(imports)) or 'nothing'}"
                + "; optional" * optional
            )
        case logical.CallProcedure(name, arguments, columns, _, ceiling):
            call = f"{kind} {name}({_list(arguments)}) AS {', '.join(column for _, column in columns) or 'nothing'}"
            return f"{call}; up to {_text(ceiling)}" if ceiling else call
        case logical.Aggregate(keys, aggregations):
            calls = [
                f"{each.function}({'DISTINCT ' * each.distinct}{_list(each.arguments) or '*'}) AS {each.name}"
                for each in aggregations
            ]
            return f"{kind} {', '.join(calls)}" + f" by {', '.join(keys)}" * bool(keys)
        case logical.Sort(keys, limit):
            by = ", ".join(_text(key.expression) + " DESC" * key.descending for key in keys)
            return f"{kind} {by}" + ("" if limit is None else f"; up to {digits(limit)}")
        case Shortlist(key, limit):
            return f"{kind} {_text(key.expression)}{' DESC' * key.descending}; {digits(limit)} and ties"
        case logical.Skip(count) | logical.Limit(count):
            return f"{kind} {digits(count)}"
    return kind


def _match(plan: MatchPlan) -> str:
    match, (constraints, weight, permutations) = plan.match, plan.use
    names = [vertex.name for vertex in match.pattern.vertices]

    def listed(positions: Iterable[int]) -> str:
        return ", ".join(names[u] for u in positions)

    def ordered(pairs: Iterable[tuple[int, int]]) -> str:
        return ", ".join(f"{names[lesser]} < {names[greater]}" for greater, lesser in pairs)

    parts = [f"Match {listed(plan.matcher.visiting_order())} by {plan.matcher.name}"]
    parts += [f"{match.mode} {_pattern(match)}"] * match.in_clause
    parts += ["narrowed by structure"] * bool(plan.problem.within) + ["in a race"] * isinstance(plan.matcher, Race)
    parts += ["in screened members"] * match.screens + ["by member"] * bool(match.by_member)
    parts += [f"given {listed(match.bound)}"] * bool(match.bound)
    parts += [f"where {ordered(constraints.during)}"] * bool(constraints.during)
    parts += [f"keeping {ordered(constraints.after)}"] * (bool(constraints.after) and permutations is not None)
    if match.counting:
        by_formula = match.by_formula and not plan.matcher.only_counts
        how = "counting to one" if match.first_only else "counting with formulas" if by_formula else "counting"
        parts.append(how + f" for each {listed(match.kept)}" * bool(match.kept))
    parts += ["weighed by the choices of edges"] * bool(match.bundles)
    if weight != 1:
        parts.append(f"times {digits(weight.numerator)}" if weight > 1 else f"over {digits(weight.denominator)}")
    if permutations is not None and len(permutations) > 1:
        parts.append(f"in {len(permutations)} permutations")
    if match.limit is not None:
        parts.append(f"up to {digits(match.limit)}")
    return "; ".join(parts)


def _pattern(match: logical.Match) -> str:
    vertices, edges = match.pattern.vertices, match.pattern.edges
    names, joined = [vertex.name for vertex in vertices], {end for edge in edges for end in (edge.source, edge.target)}

    def drawn(edge: PatternEdge) -> str:
        test = EdgeTest(edge.label, edge.where)
        return _arrow(names[edge.source], _demands(*test), "out" if edge.directed else "either", names[edge.target])

    parts = [*map(drawn, edges), *(f"NOT {drawn(edge)}" for edge in match.pattern.absent)]
    for u, vertex in enumerate(vertices):
        ids = [vertex.host_id] if vertex.host_id is not None else vertex.host_ids
        traits = _demands(vertex.label, vertex.where) + ("" if ids is None else f" id in {_value(sorted(ids))}")
        parts += [f"({vertex.name}{traits})"] * bool(traits or u not in joined)
    return ", ".join(parts + sorted(f"{names[u]} <> {names[w]}" for u, w in match.different))


def _edge_step(step: EdgeStep) -> str:
    inside = step.name * (step.named or isinstance(step, EdgeEnds | FollowEdge)) + _demands(*step.test)
    more: list[str] = []
    if isinstance(step, Expand):
        inside, more = _expansion(step)
        more += [f"failures AS {step.faults}"] * bool(step.faults)
    far, apart = step.far, step.avoid
    if isinstance(step, FollowEdge):
        far, apart, more = far + _demands(step.far_label, frozenset()), apart + step.apart, _selection(step)
    more += [f"apart from {', '.join(apart)}"] * bool(apart)
    more += ["counting"] * (isinstance(step, ChooseEdge) and not step.named)
    return "; ".join([f"{type(step).__name__} {_arrow(step.near, inside, step.way, far)}", *more])


def _expansion(step: Expand) -> tuple[str, list[str]]:
    """What stands in its brackets, and after them."""
    course, selector = step.course, step.selector

    def bounds(least: int, most: int | None) -> str:
        return f"*{least}..{'' if most is None else most}"

    def drawn(stretch: Stretch) -> str:
        hops = "".join(_arrow("", _demands(hop.label, frozenset()), hop.way, "")[2:] for hop in stretch.hops)
        return f"((){hops})" + bounds(stretch.least, stretch.most) * (len(course.stretches) > 1)

    more = [f"along {' '.join(map(drawn, course.stretches))}"] * bool(step.written.legs or step.written.stride > 1)
    more += [course.mode.lower()] * (course.mode != "TRAIL") + ["no cycle"] * (not step.cycles)
    for condition, stretch, since, once in course.tests:
        when = "" if since == 1 and not once else " from the start" if not since else f" from step {since}"
        where = "" if stretch is None else f" of stretch {stretch + 1}"
        is_shown = (since, once) == (1, False) and edge_test(condition, step.test) == step.test
        more += [f"{'first' if once else 'each'} step{when * (not once)}{where}: {_text(condition, True)}"] * (
            not is_shown
        )
    for number, each in enumerate(course.stretches, 1):
        more += [f"after stretch {number}: {_text(condition, True)}" for condition in each.leaving]
    if step.budget and step.by_sum:
        more.append(f"adding up: {_text(step.budget.step, True)}")
    if step.budget and step.keeps_budget and (not step.by_sum or step.budget.condition in step.where):
        more.append(f"each step: {_text(substituted(step.budget.test, {SUM: step.budget.step}), True)}")
    more += [f"where {_text(condition, True)}" for condition in step.where]
    if selector:
        best = "cheapest" if step.by_sum else "shortest"
        kept = "any one" if step.any_will_do else f"{selector.paths} {best}" + " and ties" * selector.ties
        more.append(kept + (" for each row" if step.across_ends else " for each end"))
    is_listed = not step.read.isdisjoint(step.written.names)
    more += ["counting"] * (step.repeats and not is_listed and (not selector or selector.ties))
    more.append(step.method + ", many rows at once" * step.together)
    return step.name * is_listed + _demands(*step.test) + bounds(course.least, course.most), more


def _selection(step: Selection) -> list[str]:
    return [
        f"where {_text(condition, outermost=True)}" if condition else f"hence {name}.{key} {operator} {_text(operand)}"
        for condition, name, key, operator, operand, _ in step.comparisons
    ] + [f"failures AS {step.faults}"] * bool(step.faults)


def _arrow(near: str, inside: str, way: str, far: str) -> str:
    return f"({near}){'<' * (way == 'in')}-{f'[{inside.strip()}]' * bool(inside)}-{'>' * (way == 'out')}({far})"


def _demands(label: Label | None, where: Where) -> str:
    conditions = sorted(f"{each.property} {each.operator} {_value(each.value)}" for each in where)
    return f":{label}" * (label is not None) + f" {{{', '.join(conditions)}}}" * bool(conditions)


def _text(expression: ex.Expression, outermost: bool = False) -> str:
    match expression:
        case ex.Constant(value):
            return _value(value)
        case ex.Parameter(name):
            return f"${name}"
        case ex.Variable(name):
            return name
        case ex.Property(subject, key):
            return f"{_text(subject)}.{key}"
        case ex.HasLabel(subject, label):
            return f"{_text(subject)}:{label or '%'}"
        case ex.Subquery():
            return f"{expression.kind.upper()} {{…}}"
        case ex.Call(name, (operand,)) if name in _PREFIXES:
            return _PREFIXES[name] + _text(operand)
        case ex.Call("is null" | "is not null" as name, (operand,)):
            return f"{_text(operand)} {name.upper()}"
        case ex.Call("<id>" | "<ids>", (operand,)):
            return _text(operand, outermost)
        case ex.Call("[,]", items):
            return f"[{_list(items)}]"
        case ex.Call("[]" | "[..]", (subject, *indices)):
            return f"{_text(subject)}[{'..'.join(map(_text, indices))}]"
        case ex.Call(name, arguments) if _is_infix(name):
            text = f" {name.upper()} ".join(map(_text, arguments))
            return text if outermost else f"({text})"
        case ex.Call(name, arguments):
            return f"{name.strip('<>')}({_list(arguments)})"
    kind = expression.kind if isinstance(expression, ex.Quantifier) else type(expression).__name__.lower()
    return f"{kind}({_list(ex.parts(expression))})"


def _is_infix(name: str) -> bool:
    words = "and", "or", "xor", "in", "starts with", "ends with", "contains"
    return name in words or not any(map(str.isalpha, name))


def _list(items: Iterable[ex.Expression]) -> str:
    return ", ".join(_text(item, outermost=True) for item in items)


def _value(value: object) -> str:
    if isinstance(value, ex.Expression):
        return _text(value)
    if isinstance(value, Instant | Duration):
        return f'{type(value).__name__.lower()}("{value}")'
    text = json.dumps(value, ensure_ascii=False, default=lambda v: _text(v) if isinstance(v, ex.Expression) else str(v))
    text = text.encode(errors="backslashreplace").decode()
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
