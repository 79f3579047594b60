"""Says how a plan will be run."""

from typing import Any

from motifbase.matching.constraints import PatternConstraints
from motifbase.model.integers import digits
from motifbase.model.plan import Count, Limit, Project, Step
from motifbase.planning.match_plan import MatchPlan
from motifbase.planning.planner import PhysicalPlan


def explain(plan: PhysicalPlan) -> dict[str, Any]:
    return _explain_match(plan.match) | {"plan": [describe(step) for step in plan.steps], "rules": plan.rules}


def describe(step: Step | MatchPlan) -> str:
    match step:
        case MatchPlan():
            return _describe_match(step)
        case Project(names):
            return f"Project {', '.join(names)}"
        case Limit(count):
            return f"Limit {digits(count)}"
        case Count():
            return "Count"
    raise AssertionError(step)


def _describe_match(plan: MatchPlan) -> str:
    match, (constraints, weight, permutations) = plan.match, plan.use
    names = [vertex.name for vertex in match.pattern.vertices]
    parts = [f"Match {', '.join(names[u] for u in plan.matcher.visiting_order())} by {plan.matcher.name}"]
    for word, pairs in (
        ("where", constraints.during),
        ("keeping", constraints.after if permutations is not None else ()),
    ):
        if pairs:
            parts.append(f"{word} {', '.join(f'{names[lesser]} < {names[greater]}' for greater, lesser in pairs)}")
    if match.counting:
        parts.append("counting with formulas" if match.by_formula else "counting")
    if weight != 1:
        parts.append(f"times {digits(weight.numerator)}" if weight > 1 else f"over {digits(weight.denominator)}")
    if permutations is not None and len(permutations) > 1:
        parts.append(f"in {len(permutations)} permutations")
    if match.limit is not None:
        parts.append(f"up to {digits(match.limit)}")
    return "; ".join(parts)


def _explain_match(plan: MatchPlan) -> dict[str, Any]:
    matcher, match, used, whole = plan.matcher, plan.match, plan.use.constraints, plan.symmetry
    names, order = [vertex.name for vertex in match.pattern.vertices], matcher.visiting_order()
    sizes = matcher.domains().sizes(plan.problem.host.info.vertex_count)
    explanation: dict[str, Any] = {
        "order": [names[u] for u in order],
        "steps": _steps(order, plan.problem.constraints, names),
        "candidates": dict(zip(names, sizes.tolist(), strict=True)),
        "automorphisms": digits(whole.automorphisms),
        "symmetry": match.symmetry,
        "constraints": [[names[lesser], names[greater]] for greater, lesser in used.during],
        "final_constraints": [[names[lesser], names[greater]] for greater, lesser in used.after],
        "techniques": matcher.techniques() + _uses_of_symmetry(plan),
    }
    if match.symmetry == "exploratory":
        explanation["partition"] = [[names[u] for u in members] for members in whole.partition]
        explanation["score"], explanation["optimal"] = digits(whole.factor), whole.optimal
    return explanation | matcher.details()


def _steps(order: list[int], constraints: PatternConstraints, names: list[str]) -> list[str]:
    steps = []
    for depth, u in enumerate(order):
        codes = dict(zip(order[:depth], constraints.table[order[:depth], u].tolist(), strict=True))
        parent = next((w for w, code in codes.items() if code > 0), None)
        steps.append(f"[{names[u]}]" if parent is None else f"[{names[parent]} → {names[u]}]")
        if u in constraints.loops:
            codes[u] = 1 if constraints.loops[u][1] else -1
        tests = ((w, code) for w, code in codes.items() if code and w != parent)
        steps += [f"[{names[w]} ? {names[u]}]{'' if code > 0 else ' absent'}" for w, code in tests]
    return steps


def _uses_of_symmetry(plan: MatchPlan) -> list[str]:
    _, weight, permutations = plan.use
    if permutations is not None and len(permutations) > 1:
        return [f"Each mapping found gives {len(permutations)} embeddings by symmetry."]
    return ["One mapping of each class is counted, and the count is multiplied."] if weight > 1 else []
