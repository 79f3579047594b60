"""Counts the last two depths in one tight loop, where the last vertex closes a cycle through the one before it.

Nearly all of a motif count is spent here: for each candidate, the size of its list's intersection with a set that
stays fixed. Nothing is stored, and the lists to come are fetched into the processor's cache ahead of their turn.
Where the embeddings themselves are wanted, the same loop passes over the candidates that close nothing.
"""

from typing import Any

from motifbase.graph.adjacency_lists import AdjacencyLists, contains, is_hub, prefetch, span
from motifbase.kernels.bits import add, at, has
from motifbase.kernels.compilation import helper
from motifbase.matching.plan.failing_sets import blame_set
from motifbase.matching.plan.intersections import Run, count_common, count_probes, length
from motifbase.matching.plan.look_ahead import BLOCK, look_ahead
from motifbase.matching.plan.program import Program
from motifbase.matching.plan.state import State, mark, members_of
from motifbase.model.arrays import Int32s, Words

_CANDIDATE_FUEL = 8
# Candidates whose lists are on their way from memory
_LOOK_AHEAD = 8
# Vector instructions go through this many words of two bitmaps in the time of one probe.
_WORDS_PER_PROBE = 3
_PROBES_PER_SEARCH, _FEW_SEARCHES = 64, 4


@helper
def count_closings(program: Program, state: State, lists: AdjacencyLists, depth: int) -> int:
    """Use up the depth's candidates, as far as fuel and resident lists go. Return the embeddings counted."""
    frame, step, registers = state.frames[at(depth)], program.steps[at(depth)], state.registers
    spec = program.sets[at(step["first_set"])]
    parent, view = program.sets[at(spec["parent"])], spec["view"]
    kept, candidates = members_of(state, lists, spec["parent"]), members_of(state, lists, step["candidates"]).values
    source = state.images[at(parent["owner"])]
    if parent["parent"] < 0 and parent["domain"] < 0 and is_hub(lists, source):
        bitmap = lists.hubs[at(parent["view"]), at(source)]
    else:
        bitmap = state.marks[at(mark(program, state, spec["parent"], kept))]
    state.images[at(depth)] = lists.bound
    fixed_ceiling = min(state.images[at(spec["ceiling"])], state.images[at(parent["ceiling"])])
    last_step = program.steps[at(depth + 1)]
    rivals = program.depths[last_step["rivals"] : last_step["end"]]

    cursor, stop, fuel, enough = frame["cursor"], frame["stop"], registers["fuel"], registers["enough"]
    _prefetch_first(program, state, lists, depth, view, Run(candidates, cursor, stop))
    count = skipped = 0
    while cursor < stop and fuel > 0 and count < enough:
        if not program.looks_ahead:
            prefetch(lists, view, candidates[at(min(cursor + _LOOK_AHEAD, stop - 1))])
        elif cursor & (BLOCK - 1) == 0:
            look_ahead(program, state, lists, depth, Run(candidates, cursor, min(cursor + BLOCK, stop)))
        vertex = candidates[at(cursor)]
        first, last = span(lists, view, vertex)
        if last == 0:
            break
        cursor += 1
        holder = state.holders[at(vertex)]
        if holder:
            add(state.conflicts[at(depth)], holder - 1)
            skipped += 1
            continue
        ceiling = min(fixed_ceiling, vertex) if spec["ceiling"] == depth else fixed_ceiling
        adjacent = Run(lists.neighbors, first, last)
        if not is_hub(lists, vertex):
            if length(adjacent) <= _PROBES_PER_SEARCH * (length(kept) + _FEW_SEARCHES):
                common, work = count_probes(adjacent, ceiling, bitmap), length(adjacent)
            else:
                # A hub that edits have made has no bitmap.
                common, work = _count_by_search(kept, ceiling, adjacent), _PROBES_PER_SEARCH * length(kept)
        elif ceiling >> 6 < _WORDS_PER_PROBE * min(length(kept), length(adjacent)):
            common, work = count_common(bitmap, lists.hubs[at(view), at(vertex)], ceiling), ceiling >> 8
        elif length(kept) < length(adjacent):
            common, work = count_probes(kept, ceiling, lists.hubs[at(view), at(vertex)]), length(kept)
        else:
            common, work = count_probes(adjacent, ceiling, bitmap), length(adjacent)
        if not program.counts_closings and common:
            cursor -= 1
            break
        if len(rivals) and common:
            state.images[at(depth)] = vertex
            common -= _count_taken(state, rivals, depth, bitmap, adjacent, ceiling)
        count += common
        fuel -= _CANDIDATE_FUEL + work
    registers["states"] += cursor - frame["cursor"] - skipped
    frame["cursor"], registers["fuel"] = cursor, fuel
    if program.backjumps and not count:
        blame_set(program, state, depth, step["first_set"])
    return count


@helper
def _count_by_search(kept: Run, ceiling: Any, adjacent: Run) -> int:
    count = 0
    for position in range(kept.first, kept.last):
        vertex = kept.values[at(position)]
        count += vertex < ceiling and contains(adjacent.values, adjacent.first, adjacent.last, vertex)
    return count


@helper
def _prefetch_first(
    program: Program, state: State, lists: AdjacencyLists, depth: int, view: int, candidates: Run
) -> None:
    """Ask for the lists that a loop's own look-ahead comes too late for. Under a root, that means the next root's."""
    roots, source = state.frames[0], program.sets[at(program.steps[1]["candidates"])]
    if depth == 1 and source["owner"] == 0 and roots["cursor"] < roots["stop"]:
        first, last = span(lists, source["view"], state.stack[at(roots["cursor"])])
        candidates = Run(lists.neighbors, first, last)
    for position in range(candidates.first, min(candidates.last, candidates.first + _LOOK_AHEAD)):
        prefetch(lists, view, candidates.values[at(position)])


@helper
def _count_taken(state: State, rivals: Int32s, depth: int, bitmap: Words, adjacent: Run, ceiling: Any) -> int:
    """The members of the intersection that are images already."""
    taken = 0
    for rival in rivals:
        image = state.images[at(rival)]
        if image < ceiling and has(bitmap, image) and contains(adjacent.values, adjacent.first, adjacent.last, image):
            add(state.conflicts[at(depth)], rival)
            taken += 1
    return taken
