"""Says how a plan will be run."""

from typing import Any

from motifbase.matching.candidates.constraints import PatternConstraints
from motifbase.matching.quick_start.matcher import suits_quick_start
from motifbase.model.integers import digits
from motifbase.planning.match_plan import MatchPlan
from motifbase.planning.physical import PhysicalPlan
from motifbase.planning.printing import plan_lines


def explain(plan: PhysicalPlan) -> dict[str, Any]:
    is_one_pattern = len(plan.matches) == 1 and not plan.match.match.in_clause
    explanation = _explain_match(plan.match) if is_one_pattern else {}
    if is_one_pattern and plan.may_start_quickly and suits_quick_start(plan.match.match):
        explanation["techniques"].append("A quick search goes first. This plan is made if that does not finish.")
    return explanation | {"plan": plan_lines(plan), "rules": plan.rules}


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
