"""Breadth-first search, from both ends where both are known (Pohl, 1971).

for source, target in the questions:
    until the two balls meet, one stops growing, or their radii add up to the most:
        grow the ball that has the smaller rim by one level; with no target, the source's
    if they met: go on from the source's side, only through vertices of shortest paths, to the target
    for the target, or else for each vertex reached:
        report it with its number of ways, or walk from it to the source by its parents, or by every nearer vertex
"""

from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.kernels.bits import at, has
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, MISSING, NO_ROOM, PAUSED, RUNNING
from motifbase.model.arrays import Int32s, Int64s, Words

# What is wanted of each end. TALLIES are as good as ENDS, where only their number for each distance matters.
ENDS, TALLIES, WAYS, ONE_PATH, ALL_PATHS = range(5)
# How a path may come back to its source: not at all, like any other, or round a cycle of edges that lead both ways
NEVER, ANYHOW, ROUND_A_CYCLE = range(3)
ANY_TARGET = -1
FORWARD, BACKWARD = range(2)
# Values of the register `phase`
STARTING, GROWING, REPORTING, WALKING = range(4)
UNMET = -1
VERTEX_FUEL = 16
_MOST_WAYS = 1 << 61

PLACE = np.dtype(
    [
        ("question", np.int64),
        # For each side: its queue's next vertex and end, and its ball's radius
        ("head", np.int64, 2),
        ("tail", np.int64, 2),
        ("radius", np.int64, 2),
        # The side that is growing, and where the level in hand ends in its queue
        ("side", np.int64),
        ("rim", np.int64),
        # The length of the shortest paths, once the balls have met
        ("length", np.int64),
        # The length of the shortest that is known from the source back to it
        ("closed", np.int64),
        # The next end to report, in the forward queue
        ("end", np.int64),
        # The vertex whose list is wanted, after MISSING
        ("wanted", np.int64),
    ]
)


class Questions(NamedTuple):
    sources: Int32s
    targets: Int32s
    # The length of a path from the source to itself that is known beforehand, or UNMET. It is never walked.
    closed: Int32s
    returning: int
    goal: int
    most: int
    # The view of each side
    views: Int64s = np.empty(0, np.int64)
    # The vertices that a path may visit. Empty for all.
    allowed: Words = np.empty(0, np.uint64)


class State(NamedTuple):
    # `depth` is the walk's, and `top` counts `Answers.vertices`.
    registers: np.void
    place: np.void
    # For each side and vertex: 1 + its distance, or 0
    distances: Int32s
    # For each vertex, its shortest paths from the source. A neighbour that a list has twice counts twice.
    ways: Int64s
    queues: Int32s
    parents: Int32s
    # For each vertex, the source's neighbour through which it was reached
    branches: Int32s
    # The path being walked, by distance from the source, and how far each of its vertices' lists has been tried
    path: Int32s
    tried: Int32s


class Answers(NamedTuple):
    questions: Int32s
    ends: Int32s
    lengths: Int32s
    ways: Int64s
    # The paths' vertices, end to end, without their sources
    vertices: Int32s


@borrowing_kernel
def run_breadth_first(asked: Questions, state: State, lists: AdjacencyLists, answers: Answers) -> int:
    registers, outcome = state.registers, RUNNING
    while outcome == RUNNING:
        registers["fuel"] -= VERTEX_FUEL
        if registers["fuel"] <= 0:
            outcome = PAUSED
        elif registers["phase"] == GROWING:
            outcome = _grow(asked, state, lists)
        elif registers["phase"] == REPORTING:
            _report_next(asked, state, answers)
        elif registers["phase"] == WALKING:
            outcome = _walk(asked, state, lists, answers)
        else:
            outcome = _start(asked, state)
    return outcome


@helper
def _start(asked: Questions, state: State) -> int:
    place = state.place
    for side in range(2):
        for position in range(place["tail"][side]):
            state.distances[side, at(state.queues[side, position])] = 0
        state.registers["fuel"] -= place["tail"][side]
        place["head"][side] = place["tail"][side] = place["radius"][side] = 0
    place["question"] += 1
    if place["question"] >= len(asked.sources):
        return EXHAUSTED
    source, target = asked.sources[place["question"]], asked.targets[place["question"]]
    _reach(state, FORWARD, source, 0)
    if _is_sought_again(asked, state):
        state.distances[FORWARD, at(source)] = 0
    if target != ANY_TARGET and not state.distances[FORWARD, at(target)]:
        _reach(state, BACKWARD, target, 0)
    place["side"], place["rim"], place["end"], place["length"] = FORWARD, 0, 0, UNMET
    place["closed"], state.registers["phase"] = asked.closed[place["question"]], GROWING
    return RUNNING


@helper
def _is_sought_again(asked: Questions, state: State) -> bool:
    """Then the source counts as not reached."""
    return asked.returning == ANYHOW and asked.closed[state.place["question"]] == UNMET


@helper
def _grow(asked: Questions, state: State, lists: AdjacencyLists) -> int:
    """Take one vertex from a queue."""
    place = state.place
    if place["head"][place["side"]] == place["rim"] and not _begin_level(asked, state):
        state.registers["phase"] = REPORTING
        return RUNNING
    side = place["side"]
    vertex, distance = state.queues[side, place["head"][side]], place["radius"][side]
    # Beyond the level in which the balls met, only shortest paths are followed.
    narrowed = place["length"] != UNMET and place["length"] < place["radius"][0] + place["radius"][1]
    is_astray = narrowed and state.distances[BACKWARD, at(vertex)] != place["length"] - distance + 2
    if is_astray or not is_allowed(asked, vertex):
        place["head"][side] += 1
        return RUNNING
    first, last = span(lists, asked.views[side], vertex)
    if last == 0:
        place["wanted"] = vertex
        return MISSING
    place["head"][side] += 1
    state.registers["fuel"] -= 2 * (last - first)
    own, others = state.distances[side], state.distances[1 - side]
    counts = side == FORWARD and asked.goal == WAYS
    ways = state.ways[at(vertex)] if counts and distance > 1 else 1
    seeks_cycle = side == FORWARD and asked.returning == ROUND_A_CYCLE and not _is_closed(state, distance - 1)
    for position in range(first, last):
        neighbor = lists.neighbors[at(position)]
        if own[at(neighbor)]:
            if seeks_cycle:
                _note_cycle(asked, state, vertex, neighbor)
            if counts and own[at(neighbor)] == distance + 1:
                state.ways[at(neighbor)] += ways
                if state.ways[at(neighbor)] > _MOST_WAYS:
                    return NO_ROOM
        elif is_allowed(asked, neighbor) and (not narrowed or others[at(neighbor)] == place["length"] - distance + 1):
            _reach(state, side, neighbor, distance)
            if counts:
                state.ways[at(neighbor)] = ways
            if side == FORWARD and asked.goal == ONE_PATH:
                state.parents[at(neighbor)] = vertex
            if seeks_cycle:
                state.branches[at(neighbor)] = neighbor if distance == 1 else state.branches[at(vertex)]
            if place["tail"][BACKWARD] and others[at(neighbor)] and place["length"] == UNMET:
                place["length"] = distance + others[at(neighbor)] - 1
                if asked.goal != WAYS and asked.goal != ALL_PATHS:
                    # One meeting will do, so the rest of the level is spared.
                    place["head"][side] = place["rim"]
                    break
    return RUNNING


@helper
def _begin_level(asked: Questions, state: State) -> bool:
    """False once there is no more to learn."""
    place, target = state.place, asked.targets[state.place["question"]]
    forward, backward = place["tail"][0] - place["head"][0], place["tail"][1] - place["head"][1]
    side = FORWARD
    if place["length"] != UNMET:
        if asked.goal < WAYS or place["radius"][FORWARD] == place["length"]:
            return False
    elif forward == 0 or place["radius"][0] + place["radius"][1] >= asked.most:
        return False
    elif place["tail"][BACKWARD]:
        if backward == 0:
            return False
        side = FORWARD if forward <= backward else BACKWARD
    elif target != ANY_TARGET and (asked.returning != ROUND_A_CYCLE or _is_closed(state, place["radius"][FORWARD])):
        return False
    place["side"], place["rim"] = side, place["tail"][side]
    place["radius"][side] += 1
    return True


@helper
def _is_closed(state: State, radius: int) -> bool:
    """Whether no shorter cycle can be found beyond that ball."""
    return UNMET < state.place["closed"] <= 2 * radius + 1


@helper
def _note_cycle(asked: Questions, state: State, vertex: int, neighbor: int) -> None:
    """If the edge between two vertices that are reached lies on a cycle through the source."""
    near, far = state.distances[FORWARD, at(vertex)] - 1, state.distances[FORWARD, at(neighbor)] - 1
    closes = near == 0 or (far > 0 and state.branches[at(vertex)] != state.branches[at(neighbor)])
    if closes and near + far < (asked.most if state.place["closed"] == UNMET else state.place["closed"]):
        state.place["closed"] = near + far + 1


@helper
def _report_next(asked: Questions, state: State, answers: Answers) -> None:
    place, registers = state.place, state.registers
    end, length = asked.targets[place["question"]], place["length"]
    if place["end"] == (place["tail"][FORWARD] if end == ANY_TARGET else 1):
        registers["phase"] = STARTING
        return
    is_source = place["end"] == 0 and not place["tail"][BACKWARD]
    if end == ANY_TARGET:
        end = state.queues[FORWARD, place["end"]]
        length = state.distances[FORWARD, at(end)] - 1
    length = place["closed"] if is_source else length
    place["end"] += 1
    if length == UNMET:
        return
    if is_source or asked.goal < ONE_PATH:
        ways = state.ways[at(end)] if asked.goal == WAYS and not is_source else 1
        add_answer(registers, answers, place["question"], end, length, ways)
    else:
        state.path[length], state.tried[length], place["length"] = end, 0, length
        registers["depth"], registers["phase"] = length, WALKING


@helper
def _walk(asked: Questions, state: State, lists: AdjacencyLists, answers: Answers) -> int:
    """One step of a depth-first walk from an end to the source. It meets no dead end."""
    place, registers = state.place, state.registers
    depth, length = registers["depth"], place["length"]
    if depth > length:
        registers["phase"] = REPORTING
    elif depth == 1:
        if registers["top"] + length > len(answers.vertices):
            return PAUSED
        for step in range(length):
            answers.vertices[registers["top"] + step] = state.path[step + 1]
        registers["top"] += length
        add_answer(registers, answers, place["question"], state.path[length], length, 1)
        registers["depth"] = length + 1 if asked.goal == ONE_PATH else 2
    elif asked.goal == ONE_PATH:
        state.path[depth - 1], registers["depth"] = state.parents[at(state.path[depth])], depth - 1
    else:
        first, last = span(lists, asked.views[BACKWARD], state.path[depth])
        if last == 0:
            place["wanted"] = state.path[depth]
            return MISSING
        position = first + state.tried[depth]
        while position < last and state.distances[FORWARD, at(lists.neighbors[at(position)])] != depth:
            position += 1
        registers["fuel"] -= position - first - state.tried[depth]
        state.tried[depth] = position + 1 - first
        if position < last:
            state.path[depth - 1], state.tried[depth - 1] = lists.neighbors[at(position)], 0
        registers["depth"] += -1 if position < last else 1
    return RUNNING


@helper
def add_answer(registers: np.void, answers: Answers, question: int, end: int, length: int, ways: int) -> None:
    row = at(registers["written"])
    answers.questions[row], answers.ends[row], answers.lengths[row], answers.ways[row] = question, end, length, ways
    registers["written"] += 1
    if registers["written"] == len(answers.ends):
        registers["fuel"] = 0


@helper
def _reach(state: State, side: int, vertex: int, distance: int) -> None:
    state.distances[side, at(vertex)] = distance + 1
    state.queues[side, at(state.place["tail"][side])] = vertex
    state.place["tail"][side] += 1
    state.registers["states"] += 1


@helper
def is_allowed(asked: Questions, vertex: int) -> bool:
    return len(asked.allowed) == 0 or has(asked.allowed, vertex) != 0
