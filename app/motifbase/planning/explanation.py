"""Says how a prepared query will be searched."""

from typing import Any

from motifbase.matching.constraints import PatternConstraints
from motifbase.matching.domains import find_domains
from motifbase.matching.plan.matcher import PreparedPlan
from motifbase.matching.prepared_query import PreparedQuery
from motifbase.matching.ullmann.matcher import PreparedUllmann
from motifbase.model.integers import digits


def explain(prepared: PreparedQuery) -> dict[str, Any]:
    task = prepared.task
    host, query, constraints = task.host, task.query, task.constraints
    # The search itself may have had no use for the pattern's symmetry.
    whole = task.symmetry(prepared.order)
    if prepared.problem:
        domains = prepared.problem.domains
    else:
        domains = find_domains(
            host, query.pattern, constraints, query.mode == "inscribed", task.deadline, by_degree=False
        )
    names = [vertex.name for vertex in query.pattern.vertices]
    engine, used = prepared.engine, prepared.breaking
    # The paths method settles on its order only once it has its candidates.
    order = list(getattr(engine, "order", prepared.order))
    explanation: dict[str, Any] = {
        "order": [names[u] for u in order],
        "steps": _steps(order, constraints, names),
        "candidates": dict(zip(names, domains.sizes(host.info.vertex_count).tolist(), strict=True)),
        "automorphisms": digits(whole.automorphisms),
        "symmetry": query.symmetry,
        "constraints": [[names[lesser], names[greater]] for greater, lesser in used.during],
        "final_constraints": [[names[lesser], names[greater]] for greater, lesser in used.after],
        "techniques": _techniques(prepared, names),
    }
    if query.symmetry == "exploratory":
        explanation["partition"] = [[names[u] for u in members] for members in whole.partition]
        explanation["score"], explanation["optimal"] = digits(whole.factor), whole.optimal
    if hasattr(engine, "describe"):
        explanation |= engine.describe()
    return explanation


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


def _techniques(prepared: PreparedQuery, names: list[str]) -> list[str]:
    engine, problem, found = prepared.engine, prepared.problem, []
    if problem and problem.domains.anchored:
        found.append("Candidates come from the neighbourhood of the pins.")
    elif problem and problem.resident and len(problem.domains.rows):
        found.append("Candidates are thinned by their neighbourhoods before the search.")
    if isinstance(engine, PreparedPlan):
        if counted := prepared.order[engine.program.searched :]:
            found.append(f"Counted by formula: {', '.join(names[u] for u in counted)}.")
        if engine.program.backjumps:
            found.append("Failing sets let the search jump back to the cause of a failure.")
        if engine.blocks:
            found.append(f"The graph outgrows the cache, so the second vertex is taken in {len(engine.blocks)} blocks.")
    if isinstance(engine, PreparedUllmann):
        found.append("The order only breaks ties: the vertex with the fewest candidates goes next.")
        if engine.dense:
            found.append("Degree sequences, common neighbours and distances filter the candidates.")
        if engine.restarts:
            found.append("The search restarts until it has a first embedding.")
        if engine.guesses:
            found.append("A local search guesses embeddings for the exact search to check.")
    if prepared.symmetries is not None and len(prepared.symmetries) > 1:
        found.append(f"Each mapping found gives {len(prepared.symmetries)} embeddings by symmetry.")
    if prepared.weight > 1:
        found.append("One mapping of each class is counted, and the count is multiplied.")
    return found
