"""Compiles an order into what the kernel runs: its sets, the bounds that symmetry puts on them, and its tail."""

from typing import NamedTuple

import numpy as np

from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.matching.plan.sets import NONE, lay_out_sets
from motifbase.matching.plan.tail import Group, counted_tail
from motifbase.model.arrays import Int32s, Words
from motifbase.model.queries.plan import Match
from motifbase.symmetry.partial_order import PartialOrder, tightest

# In smaller patterns a failure has nowhere far to jump.
_LEAST_SIZE_TO_BACKJUMP = 6
_MOST_CACHED_VERTICES, _SHORT_LIST = 1 << 17, 4


class Program(NamedTuple):
    # By depth
    vertices: Int32s
    sets: np.ndarray
    steps: np.ndarray
    depths: Int32s
    domains: Words
    # By depth; see Domains
    cycles: Int32s
    interior: Words
    # Depths from here on are counted by formula, as one or two groups of twins
    searched: int
    first_group: Group
    second_group: Group
    injective: bool
    backjumps: bool
    # The depth whose candidates `count_closings` can go through, or NONE; and whether it may count what they close
    closing: int
    counts_closings: bool
    # The lists are short, and its candidates too many for the processor's cache.
    looks_ahead: bool = False


def compile_program(space: SearchSpace, order: list[int], ranks: PartialOrder) -> Program:
    size, injective, domains = len(order), space.constraints.injective, space.domains
    positions = np.array(order, np.int32)
    table, sets, steps = lay_out_sets(space.table, domains.row_of, positions, ranks.last_above(), injective)
    cycles, finals = domains.cycle_of[positions], steps["candidates"].tolist()
    first, second = counted_tail(table, finals, ranks, cycles, _first_countable(space.match, order))

    depths: list[int] = []
    counted = {first.depth, second.depth} - {size}
    for depth in sorted({*ranks.depths, *counted}):
        earlier, above = (1 << min(depth, first.depth)) - 1, len(depths)
        if mask := ranks.above[depth] & earlier:
            ceiling = sets[finals[depth]]["ceiling"]
            depths += [e for e in tightest(mask, ranks.above) if e != ceiling]
        below = len(depths)
        depths += tightest(ranks.below[depth] & earlier, ranks.below)
        rivals = len(depths)
        if injective and depth in counted:
            depths += _rivals(space, table[depth, : first.depth].tolist(), ranks.above[depth] | ranks.below[depth])
        descends = depth > 0 and ranks.caps_later(depth)
        steps[depth] = *steps[depth].item()[:3], above, below, rivals, len(depths), descends

    arrays = positions, sets, steps, np.array(depths, np.int32), domains.rows, cycles, domains.interior
    program = Program(*arrays, first.depth, first, second, injective, size >= _LEAST_SIZE_TO_BACKJUMP, NONE, False)
    if space.resident and not domains.anchored and space.sizes.max() > _MOST_CACHED_VERTICES:
        program = program._replace(looks_ahead=len(space.lists.neighbors) < _SHORT_LIST * len(space.lists.start))
    if order[size - 2] in space.match.bound or not _closes_a_cycle(program):
        return program
    return program._replace(closing=size - 2, counts_closings=first.depth < size and order[-2] not in space.match.kept)


def _first_countable(match: Match, order: list[int]) -> int:
    """The first depth that may be counted by formula."""
    if not match.by_formula:
        return len(order)
    if not match.grouped:
        return 1
    # A row's weight has 64 bits, which is room for the images of two vertices.
    return max(1, len(order) - 2, *(order.index(u) + 1 for u in (*match.bound, *match.kept)))


def _closes_a_cycle(program: Program) -> bool:
    """Whether all that the last vertex but one does is to narrow, by one list, the candidates of the last."""
    depth = len(program.steps) - 2
    if depth < 1 or program.searched <= depth or program.cycles[depth] >= 0:
        return False
    step, last = program.steps[depth], program.steps[depth + 1]
    if (step["first_set"], step["last_set"] - 1) != (last["candidates"],) * 2 or last["above"] != last["rivals"]:
        return False
    closing = program.sets[last["candidates"]]
    return not closing["negated"] and closing["parent"] >= 0 and program.sets[closing["parent"]]["marks"] >= 0


def _rivals(space: SearchSpace, codes: list[int], ranked: int) -> list[int]:
    """Earlier depths whose images might be among the candidates. Only a loop puts a vertex in its own list."""
    loops = space.host.info.has_loops
    return [depth for depth, code in enumerate(codes) if not ranked >> depth & 1 and (code <= 0 or loops)]
