"""Splits a condition on a whole path among legs that are searched apart."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from motifbase.model.queries.expression import Call, Expression, variables
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.paths.course import EDGE, EDGES, FIRST, REGISTERS, VERTICES, Budget, StepTest
from motifbase.planning.paths.normalising import Normaliser
from motifbase.planning.paths.rewriting import rewritten, substituted


def on_legs(
    condition: Expression, path: Call, legs: Sequence[ClauseEdge], only_grows: Callable[[Budget], bool]
) -> list[Expression]:
    """Conditions to take its place, or none. What holds all along a path holds along each of its parts."""
    whole = ClauseEdge("", legs[0].left, legs[-1].right, False, lengths=(0, None), legs=tuple(legs))
    steps = Normaliser(whole, False, variables(condition) - variables(path))
    parts = [Call("<path>", path.arguments[place : place + 3]) for place in range(0, 2 * len(legs), 2)]
    implied = [rewritten(condition, dict[Expression, Expression]({path: part}).get) for part in parts]
    if budget := steps.budget(condition):
        return [condition, *implied] * only_grows(budget)
    if steps.take([condition]) or steps.least or any(steps.leaving):
        return []
    read = variables(*(test.condition for test in steps.tests))
    if any(test.stretch is not None or test.once for test in steps.tests) or read & {FIRST, *variables(path)}:
        return []
    on_pairs = [test for test in steps.tests if not _reads(test, (0, 1), {EDGE, *VERTICES[:2]})]
    are_pairs = all(_reads(test, (2,), {*EDGES[:2], VERTICES[1]}) for test in on_pairs)
    if steps.most is not None or not are_pairs or (on_pairs and not all(leg.edge_counts[0] for leg in legs)):
        return [condition, *implied]
    # All that is left is where two legs meet.
    for before, after in pairwise(parts):
        meeting = {EDGES[1]: _end("last", before), VERTICES[1]: after.arguments[0], EDGE: _end("head", after)}
        implied += (substituted(test.condition, meeting) for test in on_pairs)
    return implied


def _reads(test: StepTest, since: tuple[int, ...], registers: set[str]) -> bool:
    return test.since in since and variables(test.condition) & REGISTERS <= registers


def _end(function: str, leg: Call) -> Expression:
    return Call(function, (Call("relationships", (leg,)),))
