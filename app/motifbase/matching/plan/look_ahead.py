"""Starts the lists that the next candidates will need on their way into the processor's cache.

In a large graph of short lists, a search does little but wait for memory: for where a list lies, then for its entries,
then for where their lists lie. Asking for each of these for a block of candidates at once makes the waits overlap.
"""

from typing import Any

from motifbase.graph.adjacency_lists import AdjacencyLists, prefetch_at, span
from motifbase.kernels.bits import at
from motifbase.kernels.compilation import helper
from motifbase.matching.plan.intersections import Run
from motifbase.matching.plan.program import Program
from motifbase.matching.plan.state import State

# A power of two
BLOCK = 32
# Of each candidate's list, the entries whose own lists are asked for. A longer list looks ahead by itself.
FOLLOWED = 4
_PLACES, _ENTRIES = range(2)


@helper
def look_ahead(program: Program, state: State, lists: AdjacencyLists, depth: int, block: Run) -> None:
    for stage in (_PLACES, _ENTRIES):
        for position in range(block.first, block.last):
            _ask(program, state, lists, depth, block.values[at(position)], stage)
    if depth + 1 >= program.searched:
        return
    source = program.sets[at(program.steps[at(depth + 1)]["candidates"])]
    for stage in (_PLACES, _ENTRIES):
        for position in range(block.first, block.last if source["owner"] == depth else 0):
            first, last = span(lists, source["view"], block.values[at(position)])
            for entry in range(first, min(last, first + FOLLOWED)):
                _ask(program, state, lists, depth + 1, lists.neighbors[at(entry)], stage)


@helper
def _ask(program: Program, state: State, lists: AdjacencyLists, depth: int, vertex: Any, stage: int) -> None:
    step = program.steps[at(depth)]
    for index in range(step["first_set"], step["last_set"]):
        slot = program.sets[at(index)]["view"] * (lists.bound + lists.spare) + vertex
        if stage == _PLACES:
            prefetch_at(lists.end, slot)
            prefetch_at(lists.start, slot)
            prefetch_at(state.holders, vertex)
        else:
            prefetch_at(lists.neighbors, lists.start[at(slot)])
