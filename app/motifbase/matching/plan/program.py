"""Compiles an order into the sets that the kernel computes.

A vertex's candidates are the intersection of its earlier neighbours' lists. The intersection is built up one list
at a time, each as soon as its owner is matched, and vertices whose chains begin alike share that beginning.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from motifbase.matching.domains import ANYWHERE
from motifbase.matching.plan.tail import Group, counted_tail
from motifbase.matching.search_space import SearchSpace
from motifbase.model.arrays import Int32s, Words
from motifbase.model.plan import Match
from motifbase.symmetry.partial_order import PartialOrder, tightest

NONE = -1
# Bitmaps that one search may fill with sets. The deepest sets get them, since those are probed the most.
MOST_MARKS = 16
# In smaller patterns a failure has nowhere far to jump.
_LEAST_SIZE_TO_BACKJUMP = 6

SET = np.dtype(
    [
        ("parent", np.int32),  # the set that this one narrows, or NONE
        ("owner", np.int32),  # the depth whose image's list narrows it; NONE for a whole domain
        ("view", np.int32),
        ("negated", np.int32),  # the list is taken away
        ("domain", np.int32),  # the row that filters a set without a parent, or ANYWHERE
        ("depth", np.int32),  # where it is computed
        ("ceiling", np.int32),  # the depth whose image is above all its members; past the last depth for none
        ("least", np.int32),  # the pattern vertices that draw from it, and so the least size that can succeed
        ("marks", np.int32),  # its bitmap, or NONE
    ]
)
STEP = np.dtype(
    [
        ("candidates", np.int32),
        # The sets to compute once this depth has its image
        ("first_set", np.int32),
        ("last_set", np.int32),
        # Three runs of `Program.depths`: images that are above this one, below it, and that might be its candidates
        ("above", np.int32),
        ("below", np.int32),
        ("rivals", np.int32),
        ("end", np.int32),
        ("descends", np.int32),  # see PartialOrder.caps_later
    ]
)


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
    # The depth whose candidates `count_closings` can use up, or NONE
    closing: int


@dataclass(slots=True)
class _Set:
    parent: int
    owner: int
    code: int
    domain: int
    depth: int
    # As a bit mask, the depths whose images are above those of all that draw from it
    above: int = -1
    users: int = 0


def compile_program(space: SearchSpace, order: list[int], ranks: PartialOrder) -> Program:
    size, constraints = len(order), space.constraints
    positions = np.array(order, np.int32)
    table = space.table.take(positions, 0).take(positions, 1)
    sets, finals = _chains(space, order, table, ranks)
    cycles = space.domains.cycle_of[positions]
    first, second = counted_tail(table, finals, ranks, cycles, _first_countable(space.match, order))

    # The kernel wants the sets of one depth side by side. Parents stay before their children.
    arranged = sorted(range(len(sets)), key=lambda index: sets[index].depth)
    place = {index: position for position, index in enumerate(arranged)} | {NONE: NONE}
    probed = {each.parent for each in sets if each.parent >= 0 and 0 <= sets[each.parent].depth < each.depth}
    marks = {index: slot for slot, index in enumerate(sorted(probed, key=place.__getitem__)[-MOST_MARKS:])}
    ceilings = [(each.above & ((1 << each.depth + 1) - 1)).bit_length() - 1 for each in sets]
    records = []
    ends = [0] * (size + 1)
    for index in arranged:
        each, ceiling = sets[index], ceilings[index] if ceilings[index] >= 0 else size
        least = each.users if constraints.injective else 1
        narrowing = (place[each.parent], each.owner, abs(each.code) - 1, each.code < 0, each.domain)
        records.append((*narrowing, each.depth, ceiling, least, marks.get(index, NONE)))
        ends[each.depth + 1] = len(records)

    steps = []
    depths: list[int] = []
    for depth in range(size):
        ends[depth + 1] = max(ends[depth], ends[depth + 1])
        earlier = (1 << min(depth, first.depth)) - 1
        above = len(depths)
        if mask := ranks.above[depth] & earlier:
            depths += [e for e in tightest(mask, ranks.above) if e != ceilings[finals[depth]]]
        below = len(depths)
        if mask := ranks.below[depth] & earlier:
            depths += tightest(mask, ranks.below)
        rivals = len(depths)
        if constraints.injective and depth in (first.depth, second.depth):
            depths += _rivals(space, table[depth, : first.depth].tolist(), ranks.above[depth] | ranks.below[depth])
        bounds, descends = (above, below, rivals, len(depths)), depth > 0 and ranks.caps_later(depth)
        steps.append((place[finals[depth]], ends[depth], ends[depth + 1], *bounds, descends))

    arrays = np.array(records, SET), np.array(steps, STEP), np.array(depths, np.int32), space.domains.rows
    flags = constraints.injective, size >= _LEAST_SIZE_TO_BACKJUMP
    program = Program(positions, *arrays, cycles, space.domains.interior, first.depth, first, second, *flags, NONE)
    closes = order[size - 2] not in (*space.match.bound, *space.match.kept) and _closes_a_cycle(program)
    return program._replace(closing=size - 2) if closes else program


def _first_countable(match: Match, order: list[int]) -> int:
    """The first depth that may be counted by formula."""
    if not match.by_formula:
        return len(order)
    if not match.grouped:
        return 1
    # A row's weight has 64 bits, which is room for the images of two vertices.
    return max(len(order) - 2, *(order.index(u) + 1 for u in (*match.bound, *match.kept)))


def _closes_a_cycle(program: Program) -> bool:
    """Whether all that the last vertex but one does is to narrow, by one list, the candidates of the last."""
    depth = len(program.steps) - 2
    if depth < 1 or program.searched != depth + 1 or program.cycles[depth] >= 0:
        return False
    step, last = program.steps[depth], program.steps[depth + 1]
    if (step["first_set"], step["last_set"] - 1) != (last["candidates"],) * 2 or last["above"] != last["rivals"]:
        return False
    closing = program.sets[last["candidates"]]
    return not closing["negated"] and closing["parent"] >= 0 and program.sets[closing["parent"]]["marks"] >= 0


def _chains(space: SearchSpace, order: list[int], table: Int32s, ranks: PartialOrder) -> tuple[list[_Set], list[int]]:
    """All sets, and the one that each depth draws from."""
    sets: list[_Set] = []
    known: dict[tuple[int, int, int, int], int] = {}
    finals = []
    domains = space.domains.row_of[order].tolist()
    for depth, codes in enumerate(table.T.tolist()):
        space.deadline.check()
        chain = [(owner, code) for owner, code in enumerate(codes[:depth]) if code]
        # Nothing can be taken away before there is something to take it from.
        if not chain or chain[0][1] < 0:
            opening = next((i for i, (_, code) in enumerate(chain) if code > 0), None)
            chain.insert(0, (NONE, 0) if opening is None else chain.pop(opening))
        # The roots change with the shard, so depth 0 shares its set with no other.
        parent = NONE if depth else NONE - 1
        for owner, code in chain:
            domain = domains[depth] if parent < 0 else ANYWHERE
            index = known.setdefault((parent, owner, code, domain), len(sets))
            if index == len(sets):
                computed_at = owner if parent < 0 else max(owner, sets[parent].depth)
                sets.append(_Set(max(parent, NONE), owner, code, domain, computed_at))
            sets[index].above &= ranks.above[depth]
            sets[index].users += 1
            parent = index
        finals.append(parent)
    return sets, finals


def _rivals(space: SearchSpace, codes: list[int], ranked: int) -> list[int]:
    """Earlier depths whose images might be among the candidates. Only a loop puts a vertex in its own list."""
    loops = space.host.info.has_loops
    return [depth for depth, code in enumerate(codes) if not ranked >> depth & 1 and (code <= 0 or loops)]
