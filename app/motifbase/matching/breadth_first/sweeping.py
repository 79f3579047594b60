"""Breadth-first search from 64 sources at once, a bit for each (Then et al., 2014).

for each 64 of the sources:
    while some vertex was reached by new sources in the last level, and that level is not the most:
        for each such vertex, and each of its neighbours: give the neighbour those sources that have not seen it
        report each vertex with each of its new sources, or only how many vertices each source has gained
"""

from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.kernels.bits import ONE, ZERO, at, bit, lowest_bit
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, MISSING, PAUSED, RUNNING
from motifbase.matching.breadth_first.kernel import (
    FORWARD,
    GROWING,
    REPORTING,
    STARTING,
    TALLIES,
    VERTEX_FUEL,
    Answers,
    Questions,
    add_answer,
    is_allowed,
)
from motifbase.model.arrays import Int32s, Int64s, Words

WIDTH = 64

PLACE = np.dtype(
    [
        (name, np.int64)
        # The first question, the level, a place in its queue, and the vertex whose list is wanted after MISSING
        for name in ("question", "level", "head", "wanted")
    ]
    # Of the three queues
    + [("tail", np.int64, 3)]
)
_SEEN = 2


class Sweep(NamedTuple):
    registers: np.void
    place: np.void
    # For each vertex: the sources that reached it in an even level, in an odd level, and in any
    sources: Words
    # The vertices that have some of each of those
    queues: Int32s
    tallies: Int64s


@borrowing_kernel
def run_sweep(asked: Questions, sweep: Sweep, lists: AdjacencyLists, answers: Answers) -> int:
    """It never reports a source as its own end."""
    registers, outcome = sweep.registers, RUNNING
    while outcome == RUNNING:
        registers["fuel"] -= VERTEX_FUEL
        if registers["fuel"] <= 0 or registers["written"] + WIDTH > len(answers.ends):
            outcome = PAUSED
        elif registers["phase"] == GROWING:
            outcome = _grow(asked, sweep, lists)
        elif registers["phase"] == REPORTING:
            _report(asked, sweep, answers)
        else:
            outcome = _start(asked, sweep)
    return outcome


@helper
def _start(asked: Questions, sweep: Sweep) -> int:
    place = sweep.place
    for vertex in sweep.queues[_SEEN, : place["tail"][_SEEN]]:
        sweep.sources[at(vertex), 0] = sweep.sources[at(vertex), 1] = sweep.sources[at(vertex), _SEEN] = ZERO
    sweep.registers["fuel"] -= place["tail"][_SEEN]
    place["level"] = place["head"] = place["tail"][0] = place["tail"][1] = place["tail"][_SEEN] = 0
    place["question"] += WIDTH
    for question in range(place["question"], min(place["question"] + WIDTH, len(asked.sources))):
        _give(sweep, 0, asked.sources[question], bit(question))
    sweep.registers["phase"] = GROWING
    return RUNNING if place["question"] < len(asked.sources) else EXHAUSTED


@helper
def _grow(asked: Questions, sweep: Sweep, lists: AdjacencyLists) -> int:
    """Take one vertex from the level's queue."""
    place, side = sweep.place, sweep.place["level"] & 1
    if place["level"] >= asked.most or not place["tail"][side]:
        sweep.registers["phase"] = STARTING
    elif place["head"] == place["tail"][side]:
        place["level"], place["head"], place["tail"][side] = place["level"] + 1, 0, 0
        sweep.registers["phase"] = REPORTING
    else:
        vertex = place["wanted"] = sweep.queues[side, place["head"]]
        first, last = span(lists, asked.views[FORWARD], vertex)
        if last == 0:
            return MISSING
        arriving, sweep.sources[at(vertex), side] = sweep.sources[at(vertex), side], ZERO
        for neighbor in lists.neighbors[first:last]:
            new = arriving & ~sweep.sources[at(neighbor), _SEEN]
            if new and is_allowed(asked, neighbor):
                _give(sweep, 1 - side, neighbor, new)
        place["head"] += 1
        sweep.registers["fuel"] -= 2 * (last - first)
    return RUNNING


@helper
def _give(sweep: Sweep, side: int, vertex: int, new: np.uint64) -> None:
    for kind in (side, _SEEN):
        sweep.queues[kind, at(sweep.place["tail"][kind])] = vertex
        sweep.place["tail"][kind] += sweep.sources[at(vertex), kind] == ZERO
        sweep.sources[at(vertex), kind] |= new


@helper
def _report(asked: Questions, sweep: Sweep, answers: Answers) -> None:
    """One vertex of the new level or, after the last, the tallies."""
    place, registers, side = sweep.place, sweep.registers, sweep.place["level"] & 1
    if place["head"] == place["tail"][side]:
        for source in range(WIDTH):
            if sweep.tallies[source]:
                add_answer(registers, answers, place["question"] + source, 0, place["level"], sweep.tallies[source])
                sweep.tallies[source] = 0
        place["head"], registers["phase"] = 0, GROWING
        return
    vertex = sweep.queues[side, place["head"]]
    rest = sweep.sources[at(vertex), side]
    place["head"] += 1
    registers["states"] += 1
    while rest:
        if asked.goal == TALLIES:
            sweep.tallies[at(lowest_bit(rest))] += 1
        else:
            add_answer(registers, answers, place["question"] + lowest_bit(rest), vertex, place["level"], 1)
        rest &= rest - ONE
