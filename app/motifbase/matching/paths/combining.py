"""Combines one candidate of each pattern path into embeddings: a resumable depth-first search, a path a step.

def search(depth):
    for each candidate of the step's path that begins at the image of its near end:
        if it keeps clear of the paths laid so far and passes the step's checks:
            lay it; search(depth + 1), or report at the last depth; take it up again
"""

from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, contains, first_from, is_hub, span
from motifbase.kernels.bits import add, at, has, next_member, remove
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, PAUSED
from motifbase.matching.exchange import Exchange, report
from motifbase.model.arrays import Int32s, Int64s, Words

# A step gives an image to the first end of a component, follows single edges to an end, or lays a longer path,
# which may lead to an end that already has its image.
PICK, EDGE, SEGMENT, CLOSING_SEGMENT = range(4)
# What a check demands of two images
LISTED, UNLISTED, GREATER, EITHER_INTERIOR = range(4)
# Fuel for placing one vertex or making one check
_STEP_FUEL = 5

STEP = np.dtype(
    [
        ("kind", np.int64),
        # A segment's two ends. Other steps have only `far`, with its candidates in `far_row`.
        ("near", np.int64),
        ("far", np.int64),
        ("far_row", np.int64),
        # Ranges in `Plan.placed`, `Plan.checks` and `Plan.places`
        ("first_placed", np.int64),
        ("last_placed", np.int64),
        ("first_check", np.int64),
        ("last_check", np.int64),
        ("first_segment", np.int64),
        ("last_segment", np.int64),
        # An EDGE step's first so many checks are its edges: it takes its candidates from the shortest of their lists
        ("edges", np.int64),
    ]
)
CHECK = np.dtype([("kind", np.int32), ("one", np.int32), ("other", np.int32), ("view", np.int32)])


class Plan(NamedTuple):
    steps: np.ndarray
    checks: np.ndarray
    # 0, 1, 2 and so on, as images are kept by pattern vertex
    vertices: Int32s
    # The pattern vertices in the order in which they get their images
    placed: Int32s
    # Each candidate segment's place in `trail`, and its first vertex, by which those of one step ascend
    places: Int32s
    starts: Int32s
    trail: Int32s
    rows: Words
    interior: Words


class State(NamedTuple):
    registers: np.void
    image: Int32s
    used: Words
    # For each depth, the candidates that are still to be tried, and the check that all of them pass
    cursor: Int64s
    stop: Int64s
    passed: Int64s


@borrowing_kernel
def combine(plan: Plan, lists: AdjacencyLists, state: State, exchange: Exchange) -> int:
    registers = state.registers
    depth, fuel, states = registers["depth"], registers["fuel"], 0
    while depth >= 0 and fuel > 0:
        step = plan.steps[depth]
        if state.cursor[depth] >= state.stop[depth]:
            depth -= 1
            if depth >= 0:
                _mark(plan, state, plan.steps[depth], False)
            continue
        cursor = state.cursor[depth]
        clear = _take_candidate(plan, lists, state, step, depth)
        fuel -= _STEP_FUEL * (step["last_placed"] - step["first_placed"] + step["last_check"] - step["first_check"])
        # A PICK may have crossed many empty words of its row.
        fuel -= (state.cursor[depth] - cursor) >> 6
        if not (clear and _passes_checks(plan, lists, state, step, depth)):
            continue
        states += 1
        if depth + 1 < len(plan.steps):
            _mark(plan, state, step, True)
            depth += 1
            _open(plan, lists, state, plan.steps[depth], depth)
            fuel -= _STEP_FUEL * (1 + plan.steps[depth]["edges"])
        else:
            report(registers, exchange, plan.vertices, state.image, 1)
            fuel = min(fuel, registers["fuel"])
    registers["depth"], registers["fuel"], registers["states"] = depth, fuel, states
    return PAUSED if depth >= 0 else EXHAUSTED


@helper
def _open(plan: Plan, lists: AdjacencyLists, state: State, step: np.void, depth: int) -> None:
    """Find the step's candidates that begin where the paths before it have put its near end."""
    first, last = 0, lists.bound
    if step["kind"] == EDGE:
        for index in range(step["first_check"], step["first_check"] + step["edges"]):
            edge = plan.checks[index]
            begins, ends = span(lists, edge["view"], state.image[edge["one"]])
            if index == step["first_check"] or ends - begins < last - first:
                first, last, state.passed[depth] = begins, ends, index
    elif step["kind"] != PICK:
        start = state.image[step["near"]]
        first = first_from(plan.starts, step["first_segment"], step["last_segment"], start)
        last = first_from(plan.starts, first, step["last_segment"], start + 1)
    state.cursor[depth], state.stop[depth] = first, last


@helper
def _take_candidate(plan: Plan, lists: AdjacencyLists, state: State, step: np.void, depth: int) -> bool:
    """Write the next candidate into the image, and say whether it keeps clear of the paths before it."""
    cursor = state.cursor[depth]
    state.cursor[depth] += 1
    if step["kind"] == PICK:
        vertex = next_member(plan.rows[step["far_row"]], cursor)
        state.cursor[depth] = state.stop[depth] if vertex < 0 else vertex + 1
        state.image[step["far"]] = vertex
        return 0 <= vertex < state.stop[depth] and not has(state.used, vertex)
    if step["kind"] == EDGE:
        vertex = lists.neighbors[at(cursor)]
        state.image[step["far"]] = vertex
        return has(plan.rows[step["far_row"]], vertex) > has(state.used, vertex)
    place = plan.places[cursor] + 1
    for index in range(step["first_placed"], step["last_placed"]):
        if has(state.used, plan.trail[place]):
            return False
        state.image[plan.placed[index]] = plan.trail[place]
        place += 1
    return step["kind"] == SEGMENT or plan.trail[place] == state.image[step["far"]]


@helper
def _passes_checks(plan: Plan, lists: AdjacencyLists, state: State, step: np.void, depth: int) -> bool:
    for index in range(step["first_check"], step["last_check"]):
        if index == state.passed[depth]:
            continue
        check = plan.checks[at(index)]
        one, other = state.image[at(check["one"])], state.image[at(check["other"])]
        if check["kind"] == GREATER:
            holds = one > other
        elif check["kind"] == EITHER_INTERIOR:
            holds = has(plan.interior, one) + has(plan.interior, other) > 0
        else:
            holds = _is_listed(lists, check["view"], one, other) == (check["kind"] == LISTED)
        if not holds:
            return False
    return True


@helper
def _is_listed(lists: AdjacencyLists, view: int, owner: int, vertex: int) -> bool:
    if is_hub(lists, owner):
        return has(lists.hubs[view, owner], vertex) > 0
    first, last = span(lists, view, owner)
    return contains(lists.neighbors, first, last, vertex)


@helper
def _mark(plan: Plan, state: State, step: np.void, used: bool) -> None:
    for index in range(step["first_placed"], step["last_placed"]):
        if used:
            add(state.used, state.image[plan.placed[index]])
        else:
            remove(state.used, state.image[plan.placed[index]])
