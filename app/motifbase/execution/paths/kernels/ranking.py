"""Lists the paths through a graph of states to one end, the shortest first, and keeps to the path mode.

for each task:
    search breadth first from its start. Each state gets its distance, and its entering arcs from the nearest on.
    for bound from the end's distance up:
        walk back from the end, depth first, over no mark twice, while steps + distance <= bound   (Korf's IDA*)
        report each walk that comes to the start in exactly `bound` steps
        after as much work in vain as the first search took:
            search again without the marks of the walk's first steps; if the start is too far that way, take them back

The distances ignore the path mode, so the walk nearly always goes straight, and the second search ends it where not.
"""

from typing import NamedTuple

import numpy as np

from motifbase.kernels.bits import at
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, PAUSED, RUNNING
from motifbase.model.arrays import Bools, Int32s, Int64s

# In place of an end: all that the start leads to are reported, with no paths.
EVERY_END = -1
_STARTING, _SPREADING, _REPORTING, _WALKING = range(4)
_FIRST, _AGAIN = range(2)
_NONE, _NEVER, _STEP_FUEL = -1, 2**31 - 1, 8

PLACE = np.dtype(
    [
        (name, np.int64)
        for name in (
            "task",
            # Which search is under way, and the next state in its queue
            "side",
            "head",
            "bound",
            # The task's paths so far
            "seen",
            # The work of the first search, and that since the last path or search
            "cost",
            "idle",
            # So many of the walk's steps are known to lead to the start.
            "checked",
        )
    ]
    # Of each search: the end of its queue, and whether it stopped at the most edges
    + [("tail", np.int64, 2), ("cut", np.int64, 2)]
)


class Arcs(NamedTuple):
    """By source. After the states come the ends. An arc with no edge leads there from where a path may end."""

    offsets: Int64s
    sources: Int32s
    targets: Int32s
    edges: Int64s
    # No path has two arcs with the same mark, unless it is 0.
    marks: Int32s
    # The arc is to be tried first, if no other is nearer.
    preferred: Bools
    # Of each state
    vertices: Int32s
    stretches: Int32s


class Tasks(NamedTuple):
    starts: Int32s
    ends: Int32s
    # So many paths are passed over, and so many are then wanted.
    skipped: Int64s
    wanted: Int64s
    # Set by the kernel: there may be more.
    unfinished: Bools
    # Of `taken`, whose edges are ruled out
    rows: Int32s
    taken: Int64s
    most: int
    # No path is longer than the most.
    is_final: bool
    # All paths of a length are reported, or none.
    ties: bool
    # A path may end at its first vertex, and may pass through it.
    cycles: bool
    passes_start: bool


class State(NamedTuple):
    # `depth` is the walk's, and `top` counts `Answers.steps`.
    registers: np.void
    place: np.void
    # For each search and state: 1 + its distance, or 0
    distances: Int32s
    queues: Int32s
    # For each state its first and its last entering arc, and for each arc the next
    entering: Int32s
    following: Int32s
    # For each mark, 1 + the depth at which the walk has it
    used: Int32s
    # For each depth: the arc in hand, and the least bound that would have led further
    trying: Int32s
    beyond: Int32s


class Answers(NamedTuple):
    tasks: Int32s
    # The state in which a path ends or, for EVERY_END, the end
    states: Int32s
    lengths: Int32s
    # As in Found. Empty if they are not wanted.
    steps: Int64s


@borrowing_kernel
def deal(keys: Int32s, cursors: Int64s, places: Int64s) -> None:
    """A piece of a counting sort."""
    for i in range(len(keys)):
        places[i] = cursors[at(keys[i])]
        cursors[at(keys[i])] += 1


@borrowing_kernel
def run_ranking(arcs: Arcs, tasks: Tasks, state: State, answers: Answers) -> int:
    registers, outcome = state.registers, RUNNING
    while outcome == RUNNING:
        registers["fuel"] -= _STEP_FUEL
        if registers["fuel"] <= 0 or registers["written"] == len(answers.tasks):
            outcome = PAUSED
        elif registers["phase"] == _WALKING:
            outcome = _walk(arcs, tasks, state, answers)
        elif registers["phase"] == _SPREADING:
            _spread(arcs, tasks, state)
        elif registers["phase"] == _REPORTING:
            _report_end(arcs, state, answers)
        else:
            outcome = _start(tasks, state)
    return outcome


@helper
def _start(tasks: Tasks, state: State) -> int:
    task = state.place["task"] = state.place["task"] + 1
    if task == len(tasks.starts):
        return EXHAUSTED
    is_alike = task > 0 and (tasks.rows[task] == tasks.rows[task - 1] or not tasks.taken.shape[1])
    if is_alike and tasks.starts[task] == tasks.starts[task - 1]:
        _begin_task(tasks, state)
    else:
        state.place["cost"] = 0
        _begin_search(tasks, state, _FIRST)
    return RUNNING


@helper
def _begin_search(tasks: Tasks, state: State, side: int) -> None:
    place, start = state.place, tasks.starts[state.place["task"]]
    for reached in state.queues[side, : place["tail"][side]]:
        state.distances[side, at(reached)] = 0
    state.registers["fuel"] -= place["tail"][side]
    state.queues[side, 0], state.distances[side, at(start)] = start, 1
    place["side"], place["head"], place["tail"][side], place["cut"][side] = side, 0, 1, 0
    state.registers["phase"] = _SPREADING


@helper
def _spread(arcs: Arcs, tasks: Tasks, state: State) -> None:
    """Take one state from the queue."""
    place, side = state.place, state.place["side"]
    if place["head"] == place["tail"][side]:
        if side == _FIRST:
            _begin_task(tasks, state)
        else:
            _judge_steps(arcs, tasks, state)
        return
    source, distances = state.queues[side, place["head"]], state.distances[side]
    place["head"] += 1
    if source >= len(arcs.vertices):
        return
    distance, taken = distances[at(source)], tasks.taken[tasks.rows[place["task"]]]
    is_back = distance > 1 and arcs.vertices[at(source)] == arcs.vertices[tasks.starts[place["task"]]]
    may_end, may_go_on = tasks.cycles or not is_back, distance <= tasks.most and (tasks.passes_start or not is_back)
    place["cut"][side] |= distance > tasks.most
    for arc in range(arcs.offsets[at(source)], arcs.offsets[at(source + 1)]):
        target = arcs.targets[arc]
        is_open = may_end if target >= len(arcs.vertices) else may_go_on
        for handle in taken:
            is_open &= handle != arcs.edges[arc] or target >= len(arcs.vertices)
        if not is_open or (side == _AGAIN and 0 < state.used[at(arcs.marks[arc])] <= place["checked"]):
            continue
        is_new = distances[at(target)] == 0
        if is_new:
            distances[at(target)], state.queues[side, place["tail"][side]] = distance + 1, target
            place["tail"][side] += 1
        if side == _FIRST:
            _link(state, arc, target, is_new, arcs.preferred[arc] and distances[at(target)] > distance)
    work = 1 + arcs.offsets[at(source + 1)] - arcs.offsets[at(source)]
    place["cost"] += work * (side == _FIRST)
    state.registers["fuel"] -= 4 * work
    state.registers["states"] += 1


@helper
def _link(state: State, arc: int, target: int, is_new: bool, goes_first: bool) -> None:
    ends, state.following[arc] = state.entering[at(target)], _NONE
    if is_new:
        ends[0] = ends[1] = arc
    elif goes_first:
        state.following[arc], ends[0] = ends[0], arc
    else:
        state.following[at(ends[1])], ends[1] = arc, arc


@helper
def _begin_task(tasks: Tasks, state: State) -> None:
    place, end = state.place, tasks.ends[state.place["task"]]
    place["seen"] = place["idle"] = place["head"] = 0
    if end == EVERY_END:
        state.registers["phase"] = _REPORTING
    else:
        _begin_walk(tasks, state, state.distances[_FIRST, end] - 2 if state.distances[_FIRST, end] else _NEVER)


@helper
def _report_end(arcs: Arcs, state: State, answers: Answers) -> None:
    place = state.place
    if place["head"] == place["tail"][_FIRST]:
        state.registers["phase"] = _STARTING
    else:
        if state.queues[_FIRST, place["head"]] >= len(arcs.vertices):
            _answer(state, answers, state.queues[_FIRST, place["head"]], 0)
        place["head"] += 1


@helper
def _begin_walk(tasks: Tasks, state: State, bound: int) -> None:
    """Or end the task."""
    place, task = state.place, state.place["task"]
    if bound > tasks.most or place["seen"] - tasks.skipped[task] >= tasks.wanted[task]:
        is_cut = bound != _NEVER or place["cut"][_FIRST] > 0
        tasks.unfinished[task] = bound <= tasks.most or (is_cut and not tasks.is_final)
        state.registers["phase"] = _STARTING
    else:
        place["bound"], place["checked"] = bound, 0
        state.trying[0], state.beyond[0] = state.entering[tasks.ends[task], 0], _NEVER
        state.registers["depth"], state.registers["phase"] = 0, _WALKING


@helper
def _walk(arcs: Arcs, tasks: Tasks, state: State, answers: Answers) -> int:
    """One step. At depth d it has d edges, with that of the arc in hand."""
    place, registers = state.place, state.registers
    depth, task = registers["depth"], place["task"]
    arc = state.trying[depth]
    least = _NEVER if arc == _NONE else depth + state.distances[_FIRST, at(arcs.sources[at(arc)])] - 1
    place["idle"] += 1
    registers["states"] += 1
    if least > place["bound"]:
        _step_back(arcs, tasks, state, min(least, state.beyond[depth]))
    elif state.used[at(arcs.marks[at(arc)])]:
        state.trying[depth] = state.following[at(arc)]
    elif least == depth:
        if depth == place["bound"]:
            if len(answers.steps) and registers["top"] + depth > len(answers.steps):
                return PAUSED
            _report_path(arcs, tasks, state, answers)
        state.trying[depth] = state.following[at(arc)]
        if not tasks.ties and place["seen"] - tasks.skipped[task] >= tasks.wanted[task]:
            _unwind(arcs, state, 0)
            _begin_walk(tasks, state, place["bound"])
    elif place["idle"] > 2 * place["cost"] and depth > place["checked"]:
        place["checked"], place["idle"] = place["checked"] + 1, 0
        _begin_search(tasks, state, _AGAIN)
    else:
        state.used[at(arcs.marks[at(arc)])] = (depth + 1) * (arcs.marks[at(arc)] > 0)
        state.trying[depth + 1], state.beyond[depth + 1] = state.entering[at(arcs.sources[at(arc)]), 0], _NEVER
        registers["depth"] += 1
    return RUNNING


@helper
def _judge_steps(arcs: Arcs, tasks: Tasks, state: State) -> None:
    """After a search without their marks."""
    place, depth = state.place, state.place["checked"]
    distance = state.distances[_AGAIN, arcs.sources[state.trying[depth - 1]]]
    least = depth + distance - 2 if distance else tasks.most + 1 if place["cut"][_AGAIN] else _NEVER
    state.registers["phase"] = _WALKING
    if least > place["bound"]:
        _unwind(arcs, state, depth)
        _step_back(arcs, tasks, state, least)


@helper
def _unwind(arcs: Arcs, state: State, depth: int) -> None:
    for deeper in range(depth, state.registers["depth"]):
        state.used[at(arcs.marks[at(state.trying[deeper])])] = 0
    state.registers["depth"] = depth


@helper
def _step_back(arcs: Arcs, tasks: Tasks, state: State, beyond: int) -> None:
    depth = state.registers["depth"] - 1
    if depth < 0:
        _begin_walk(tasks, state, beyond)
    else:
        _unwind(arcs, state, depth)
        state.trying[depth] = state.following[at(state.trying[depth])]
        state.beyond[depth] = min(state.beyond[depth], beyond)
        state.place["checked"] = min(state.place["checked"], depth)


@helper
def _report_path(arcs: Arcs, tasks: Tasks, state: State, answers: Answers) -> None:
    place, registers, length = state.place, state.registers, state.registers["depth"]
    place["seen"], place["idle"] = place["seen"] + 1, 0
    if place["seen"] > tasks.skipped[place["task"]]:
        _answer(state, answers, arcs.sources[state.trying[0]], length)
        for depth in range(length if len(answers.steps) else 0, 0, -1):
            arc, step = state.trying[depth], answers.steps[registers["top"]]
            step[0], step[1], step[2] = (
                arcs.edges[arc],
                arcs.vertices[arcs.targets[arc]],
                arcs.stretches[arcs.targets[arc]],
            )
            registers["top"] += 1


@helper
def _answer(state: State, answers: Answers, last: int, length: int) -> None:
    row = at(state.registers["written"])
    answers.tasks[row], answers.states[row], answers.lengths[row] = state.place["task"], last, length
    state.registers["written"] += 1
