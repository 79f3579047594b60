"""Failing sets: when a depth fails, jump back to the last depth that had a part in it (Han et al., SIGMOD 2019)."""

from motifbase.kernels.bits import add, at, has
from motifbase.kernels.compilation import helper
from motifbase.matching.plan.program import Program
from motifbase.matching.plan.state import State


@helper
def blame_set(program: Program, state: State, depth: int, index: int) -> None:
    """A failure at `depth` depends on every image that shaped this set."""
    conflicts = state.conflicts[at(depth)]
    while index >= 0:
        spec = program.sets[at(index)]
        if spec["owner"] >= 0:
            add(conflicts, spec["owner"])
            add(conflicts, spec["ceiling"])
        index = spec["parent"]


@helper
def blame_candidates(program: Program, state: State, depth: int, drawing: int) -> None:
    """A failure at `depth` depends on all that decided the candidates of the depth `drawing`."""
    step = program.steps[at(drawing)]
    blame_set(program, state, depth, step["candidates"])
    for i in range(step["above"], step["rivals"]):
        add(state.conflicts[at(depth)], program.depths[at(i)])


@helper
def culprit_of(program: Program, state: State, depth: int) -> int:
    """Where to go on when no candidate of `depth` led anywhere, or -1. The culprit inherits the failing set."""
    blame_candidates(program, state, depth, depth)
    conflicts = state.conflicts[at(depth)]
    culprit = depth - 1
    while culprit >= 0 and not has(conflicts, culprit):
        culprit -= 1
    if culprit >= 0:
        for word in range(len(conflicts)):
            state.conflicts[at(culprit), word] |= conflicts[word]
    return culprit
