"""One thread's place in a plan, and the sets that it has computed."""

from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, is_hub, span
from motifbase.kernels.bits import ZERO, add, at
from motifbase.kernels.compilation import helper
from motifbase.matching.plan.intersections import SKEW, Run, above, below, combine, copy, length, probe
from motifbase.matching.plan.program import Program
from motifbase.model.arrays import Int32s, Words

FRAME = np.dtype(
    [
        # The candidates still to try
        ("cursor", np.int64),
        ("stop", np.int64),
        # Where this depth's sets begin in the stack
        ("top", np.int64),
        ("holding", np.bool_),  # it has an image
        ("marked", np.bool_),  # one of its sets has filled its bitmap
        ("fruitful", np.bool_),  # one of its candidates led to an embedding
    ],
    align=True,
)
# A borrowed set lies in the host's lists, any other in the stack.
SPAN = np.dtype([("first", np.int64), ("last", np.int64), ("borrowed", np.bool_), ("marked", np.bool_)], align=True)


class State(NamedTuple):
    registers: np.void
    frames: np.ndarray
    spans: np.ndarray
    # By depth, and then one above every vertex, for sets without a ceiling
    images: Int32s
    # For each host vertex, 1 + the depth that has it, or 0
    holders: np.ndarray
    stack: Int32s
    marks: Words
    # For each depth, the failing set: the earlier depths that its failures so far depend on
    conflicts: Words
    # The vertex numbers that depth 1 may take
    window: Int32s
    # Where a collection's members end, if one embedding is enough for each
    member_ends: Int32s


@helper
def members_of(state: State, lists: AdjacencyLists, index: int) -> Run:
    found = state.spans[at(index)]
    return Run(lists.neighbors if found["borrowed"] else state.stack, found["first"], found["last"])


@helper
def candidates_of(program: Program, state: State, lists: AdjacencyLists, depth: int) -> Run:
    """A depth's set, cut to the bounds that symmetry puts on it."""
    step = program.steps[at(depth)]
    run = members_of(state, lists, step["candidates"])
    for i in range(step["above"], step["below"]):
        run = below(run, state.images[at(program.depths[at(i)])])
    for i in range(step["below"], step["rivals"]):
        run = above(run, state.images[at(program.depths[at(i)])])
    return run


@helper
def list_of(program: Program, state: State, lists: AdjacencyLists, index: int) -> Run:
    """The list that narrows a set. It ends at 0 if it is not resident."""
    spec = program.sets[at(index)]
    first, last = span(lists, spec["view"], state.images[at(spec["owner"])])
    return Run(lists.neighbors, first, last)


@helper
def open_set(program: Program, state: State, lists: AdjacencyLists, index: int, adjacent: Run, top: int) -> int:
    """Compute a set that has no parent, and return the stack's new top."""
    spec, made = program.sets[at(index)], state.spans[at(index)]
    ceiling = state.images[at(spec["ceiling"])]
    if spec["domain"] >= 0:
        end = probe(adjacent, ceiling, program.domains[at(spec["domain"])], 0, state.stack, top)
    else:
        if ceiling < lists.bound:
            adjacent = below(adjacent, ceiling)
        if lists.stable:
            made["first"], made["last"], made["borrowed"] = adjacent.first, adjacent.last, True
            return top
        end = copy(adjacent, state.stack, top)
    made["first"], made["last"], made["borrowed"] = top, end, False
    return end


@helper
def narrow_set(
    program: Program, state: State, lists: AdjacencyLists, index: int, kept: Run, adjacent: Run, top: int
) -> int:
    """Compute a set from its parent's members and a list, in the cheapest way. Return the stack's new top."""
    spec, made = program.sets[at(index)], state.spans[at(index)]
    owner, ceiling = state.images[at(spec["owner"])], state.images[at(spec["ceiling"])]
    negated, has_marks = spec["negated"], program.sets[at(spec["parent"])]["marks"] >= 0
    # A short list is looked up in a long set.
    work = length(kept) if negated else min(length(kept), SKEW * (SKEW + length(adjacent)))
    if is_hub(lists, owner) and (negated or not has_marks or length(kept) <= length(adjacent)):
        work = length(kept)
        end = probe(kept, ceiling, lists.hubs[at(spec["view"]), at(owner)], negated, state.stack, top)
    elif has_marks and not negated and length(adjacent) <= SKEW * SKEW + SKEW * length(kept):
        marks = mark(program, state, spec["parent"], kept)
        end = probe(adjacent, ceiling, state.marks[at(marks)], 0, state.stack, top)
    else:
        end = combine(below(kept, ceiling), adjacent, negated, state.stack, top)
    state.registers["fuel"] -= work
    if negated and end - top == length(kept):
        # Most subtractions take nothing away, and an induced pattern has one for every pair.
        made["first"], made["last"] = kept.first, kept.last
        made["borrowed"] = state.spans[at(spec["parent"])]["borrowed"]
        return top
    made["first"], made["last"], made["borrowed"] = top, end, False
    return end


@helper
def mark(program: Program, state: State, index: int, members: Run) -> int:
    """The number of a set's bitmap. It is filled at first use, and then serves every candidate of the depths below."""
    spec = program.sets[at(index)]
    bitmap = state.marks[at(spec["marks"])]
    if not state.spans[at(index)]["marked"]:
        state.spans[at(index)]["marked"] = state.frames[at(spec["depth"])]["marked"] = True
        state.registers["fuel"] -= members.last - members.first
        for position in range(members.first, members.last):
            add(bitmap, members.values[at(position)])
    return spec["marks"]


@helper
def release(program: Program, state: State, lists: AdjacencyLists, depth: int) -> None:
    """Take back a depth's image, and wipe the bitmaps of the sets that came from it."""
    frame = state.frames[at(depth)]
    if frame["holding"]:
        frame["holding"] = False
        state.holders[at(state.images[at(depth)])] = 0
    if frame["marked"]:
        frame["marked"] = False
        for index in range(program.steps[at(depth)]["first_set"], program.steps[at(depth)]["last_set"]):
            if state.spans[at(index)]["marked"]:
                state.spans[at(index)]["marked"] = False
                members, bitmap = members_of(state, lists, index), state.marks[at(program.sets[at(index)]["marks"])]
                for position in range(members.first, members.last):
                    bitmap[at(members.values[at(position)] >> 6)] = ZERO
