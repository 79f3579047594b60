"""The sets that a plan computes.

A vertex's candidates are the intersection of its earlier neighbours' lists. The intersection is built up one list
at a time, each as soon as its owner is matched, and vertices whose chains begin alike share that beginning.
"""

import numpy as np

from motifbase.kernels.compilation import helper, kernel
from motifbase.matching.candidates.bitmaps import ANYWHERE
from motifbase.model.arrays import Int32s

NONE = -1
# Bitmaps that one search may fill with sets. The deepest sets get them, since those are probed the most.
MOST_MARKS = 16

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


@kernel
def lay_out_sets(
    by_position: Int32s, row_of: Int32s, order: Int32s, last_above: Int32s, injective: bool
) -> tuple[Int32s, np.ndarray, np.ndarray]:
    """SearchSpace.table by depth; the sets; and the steps, without their bounds. See PartialOrder.last_above."""
    size, most = len(order), len(order)
    table = np.empty((size, size), np.int32)
    for depth in range(size):
        for other in range(size):
            table[depth, other] = by_position[order[depth], order[other]]
            most += other < depth and table[depth, other] != 0
    # Beside each set, and last for those without a parent: its first child. Then each one's next sibling.
    made, links, steps = np.empty(most, SET), np.empty((2, most + 1), np.int32), np.zeros(size, STEP)
    links[0, NONE], count = NONE, 0
    for depth in range(size):
        steps[depth]["candidates"], count = _add_chain(made, links, count, table[:, depth], depth, row_of[order[depth]])
        # The roots change with the shard, so depth 0 shares its set with no other.
        links[0, NONE] = links[0, NONE] if depth else NONE
    _settle_ceilings(made[:count], steps, last_above)

    # The kernel wants the sets of one depth side by side. Parents stay before their children.
    sets, places, ends = np.empty(count, SET), links[0], np.zeros(size + 2, np.int32)
    for each in made[:count]:
        ends[each["depth"] + 2] += 1
    for depth in range(size + 1):
        ends[depth + 1] += ends[depth]
    places[NONE] = NONE
    for index, each in enumerate(made[:count]):
        places[index] = ends[each["depth"] + 1]
        ends[each["depth"] + 1] += 1
        each["parent"], each["least"] = places[each["parent"]], each["least"] if injective else 1
        sets[places[index]] = each
    for depth, step in enumerate(steps):
        step["candidates"], step["first_set"], step["last_set"] = (
            places[step["candidates"]],
            ends[depth],
            ends[depth + 1],
        )
    _give_marks(sets)
    return table, sets, steps


@helper
def _add_chain(sets: np.ndarray, links: Int32s, count: int, codes: Int32s, depth: int, domain: int) -> tuple[int, int]:
    """`codes` are by owner. Returns the set that the depth draws from, and how many sets there are then."""
    # Nothing can be taken away before there is something to take it from.
    opening = NONE
    for owner in range(depth - 1, -1, -1):
        opening = owner if codes[owner] > 0 else opening
    parent = NONE
    for turn in range(-1, depth):
        owner = opening if turn < 0 else turn
        if turn >= 0 and (turn == opening or codes[turn] == 0):
            continue
        code, index = codes[owner] if owner != NONE else 0, links[0, parent]
        key = owner, abs(code) - 1, int(code < 0), domain if parent == NONE else ANYWHERE
        while index != NONE and _key(sets[index]) != key:
            index = links[1, index]
        if index == NONE:
            index, count, new = count, count + 1, sets[count]
            links[0, index], links[1, index], links[0, parent] = NONE, links[0, parent], index
            new["owner"], new["view"], new["negated"], new["domain"] = key
            new["parent"], new["least"], new["marks"] = parent, 0, NONE
            new["depth"] = new["ceiling"] = owner if parent == NONE else max(owner, sets[parent]["depth"])
        sets[index]["least"] += 1
        parent = index
    return parent, count


@helper
def _key(each: np.void) -> tuple[int, int, int, int]:
    return each["owner"], each["view"], each["negated"], each["domain"]


@helper
def _settle_ceilings(sets: np.ndarray, steps: np.ndarray, last_above: Int32s) -> None:
    """Lower each set's from its own depth, until it is above every depth that draws from the set."""
    changed = len(last_above) > 0
    while changed:
        changed = False
        for depth, step in enumerate(steps):
            index = step["candidates"]
            while index != NONE:
                each = sets[index]
                if each["ceiling"] != NONE and last_above[depth, each["ceiling"]] != each["ceiling"]:
                    each["ceiling"], changed = last_above[depth, each["ceiling"]], True
                index = each["parent"]
    for each in sets:
        if each["ceiling"] == NONE or not len(last_above):
            each["ceiling"] = len(steps)


@helper
def _give_marks(sets: np.ndarray) -> None:
    """To the sets that are narrowed at a later depth than their own."""
    probed = 0
    for each in sets:
        parent = sets[each["parent"]]
        if each["parent"] != NONE and 0 <= parent["depth"] < each["depth"] and parent["marks"] == NONE:
            parent["marks"], probed = 0, probed + 1
    slot = min(0, MOST_MARKS - probed)
    for each in sets:
        if each["marks"] != NONE:
            each["marks"], slot = max(slot, NONE), slot + 1
