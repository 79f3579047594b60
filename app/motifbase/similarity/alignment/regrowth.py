"""How the local search grows a mapping: the clearest choice first, by edges gained and then by surroundings."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, PAUSED
from motifbase.model.arrays import Int32s, Int64s
from motifbase.similarity.alignment.overlap import Overlap, gain, vertex_gain
from motifbase.similarity.alignment.partial import (
    IDLE,
    UNJUDGED,
    Partial,
    first_waiting,
    is_consistent,
    link,
    prioritize,
)
from motifbase.similarity.alignment.pool import Pool
from motifbase.similarity.alignment.surroundings import (
    MOST_VISITS,
    HashedGraph,
    Tokens,
    clear_reference,
    collect_tokens,
    dissimilarity,
    mix,
    set_reference,
)
from motifbase.similarity.encoding import UNMAPPED
from motifbase.symmetry.colored_graph import color_between, degree, entries

_FUEL_PER_VISIT = 20
# Comparing one vertex with its candidates stops after this many visits.
_MOST_COMPARED = 400_000
# Dissimilarity below this is rounding, and a candidate without a rival counts as having one this unlike.
_PERFECT, _NO_RIVAL = 1e-9, 0.5


class Growth(NamedTuple):
    """The parameters of one round of growth."""

    # A vertex that goes first, to the most alike of all the free ones; or UNMAPPED
    seed: int
    # Varies the noise, and the order in which equal candidates are met
    salt: int
    # Neighbours that are visited to describe a vertex, and large vertices that it is compared with
    most_visits: int
    most_candidates: int
    # What it counts against a large vertex to have more around it than the small one, from 0 to 1
    surplus_weight: float
    # The most that is added at random to a dissimilarity
    noise: float
    induced: bool
    # Whether a vertex that no mapped neighbour leads anywhere may jump to any vertex of the pool
    may_jump: bool
    # By small vertex: its priority, below 0, while it waits for such a jump, and where in the pool its search begins
    jump_priority: NDArray[np.float64]
    pool_start: Int64s


class Candidates(NamedTuple):
    """The large vertices that a small one may go to."""

    # The large vertices by kind, and each small vertex's range of them. `skip` leads past those that are taken.
    pool: Int32s
    low: Int64s
    high: Int64s
    skip: Int64s
    # The large vertices that a small one's mapped neighbours lead to; and for each, how many do and what it gains
    reached: Int32s
    witnesses: Int32s
    gains: Int64s
    shortlist: Int32s
    # By small vertex: how many of its neighbours this round has mapped or moved
    changes: Int32s


def new_candidates(pool: Pool, most: int) -> Candidates:
    small_count, large_count = len(pool.same_kind.start), len(pool.vertices)
    return Candidates(
        pool=pool.vertices,
        low=pool.same_kind.start,
        high=pool.same_kind.stop,
        skip=np.arange(large_count + 1),
        reached=np.zeros(large_count, np.int32),
        witnesses=np.zeros(large_count, np.int32),
        gains=np.zeros(large_count, np.int64),
        shortlist=np.empty(most, np.int32),
        changes=np.empty(small_count, np.int32),
    )


@borrowing_kernel
def regrow(
    overlap: Overlap,
    partial: Partial,
    small: HashedGraph,
    large: HashedGraph,
    tokens: Tokens,
    candidates: Candidates,
    growth: Growth,
    registers: np.void,
) -> int:
    """
    regrow(mapping):
        vertex = the waiting one whose choice is clearest; return if none waits
        candidates = those that gain most among the ones that its mapped neighbours lead to, or else the pool's
        regrow(mapping + (vertex, the candidate whose surroundings are most like its own))

    `top` first counts through the vertices to queue the free ones, and `phase` says that the seed has had its turn.
    A vertex's choice is made again when it comes first.
    """
    queue, graph = partial.queue, overlap.small
    while registers["fuel"] > 0:
        if registers["top"] < len(partial.image):
            vertex = registers["top"]
            registers["top"] += 1
            candidates.changes[vertex] = 0
            if partial.image[vertex] == UNMAPPED:
                prioritize(queue, vertex, UNJUDGED)
                registers["fuel"] -= 16
            continue
        if queue[1] == IDLE:
            return EXHAUSTED
        seeding = registers["phase"] == 0 and growth.seed != UNMAPPED
        vertex, registers["phase"] = growth.seed if seeding else first_waiting(queue), 1
        reached = reach(overlap, partial, candidates, vertex, False, registers)
        count, jumping = 0, False
        if not seeding:
            count = _shortlist_reached(overlap, partial, candidates, growth, vertex, reached, registers)
        if seeding or (count == 0 and queue[1] < 0):
            count, jumping = _shortlist_pool(overlap, partial, candidates, growth, vertex, registers), True
        image, priority = UNMAPPED, growth.jump_priority[vertex] if growth.may_jump and not jumping else IDLE
        if count:
            image, priority = _clearest(small, large, tokens, candidates, growth, vertex, count, jumping, registers)
        for other in candidates.reached[:reached]:
            candidates.witnesses[other] = candidates.gains[other] = 0
        prioritize(queue, vertex, priority)
        if image == UNMAPPED or (priority < queue[1] and not jumping):
            continue

        link(overlap, partial, vertex, image, 1)
        prioritize(queue, vertex, IDLE)
        for entry in entries(graph, vertex):
            neighbor = graph.adjacency.neighbors[entry]
            changes = candidates.changes[neighbor] = candidates.changes[neighbor] + 1
            # Looking again at each doubling keeps a hub's cost in proportion to its degree.
            if partial.image[neighbor] == UNMAPPED and (changes < 4 or changes & (changes - 1) == 0):
                prioritize(queue, neighbor, UNJUDGED)
        registers["fuel"] -= 24 * (1 + degree(graph, vertex))
        registers["states"] += 1
    return PAUSED


@helper
def reach(
    overlap: Overlap, partial: Partial, candidates: Candidates, vertex: int, taken: bool, registers: np.void
) -> int:
    """Fill `reached`, `witnesses` and `gains`, with `taken` vertices too if asked. Returns how many were reached."""
    small, large, count = overlap.small, overlap.large, 0
    registers["fuel"] -= 64 + 2 * degree(small, vertex)
    for entry in entries(small, vertex):
        neighbor = small.adjacency.neighbors[entry]
        image = partial.image[neighbor]
        if image == UNMAPPED:
            continue
        color = color_between(small, neighbor, vertex)
        registers["fuel"] -= 16 + 4 * degree(large, image)
        for other in entries(large, image):
            candidate = large.adjacency.neighbors[other]
            if not taken and partial.preimage[candidate] != UNMAPPED:
                continue
            gained = gain(overlap, color, large.adjacency.edges[other])
            if gained != 0:
                if candidates.witnesses[candidate] == 0:
                    candidates.reached[count] = candidate
                    count += 1
                candidates.witnesses[candidate] += 1
                candidates.gains[candidate] += gained
    return count


@helper
def _worth(
    overlap: Overlap,
    partial: Partial,
    candidates: Candidates,
    growth: Growth,
    vertex: int,
    image: int,
    registers: np.void,
) -> int:
    """What a pair would score. It may be made if that is positive."""
    worth = candidates.gains[image] + vertex_gain(overlap, vertex, image)
    if growth.induced and worth > 0:
        registers["fuel"] -= 4 * (degree(overlap.small, vertex) + degree(overlap.large, image))
        return worth * is_consistent(overlap, partial, vertex, image)
    return worth


@helper
def _shortlist_reached(
    overlap: Overlap,
    partial: Partial,
    candidates: Candidates,
    growth: Growth,
    vertex: int,
    reached: int,
    registers: np.void,
) -> int:
    count, most = 0, 1
    for index in range(reached):
        image = candidates.reached[(index + growth.salt) % reached]
        worth = _worth(overlap, partial, candidates, growth, vertex, image, registers)
        if worth > most:
            count, most = 0, worth
        if worth == most and count < growth.most_candidates:
            candidates.shortlist[count] = image
            count += 1
    registers["fuel"] -= 8 * reached
    return count


@helper
def _shortlist_pool(
    overlap: Overlap, partial: Partial, candidates: Candidates, growth: Growth, vertex: int, registers: np.void
) -> int:
    count, seen, skip, start = 0, 0, candidates.skip, growth.pool_start[vertex]
    for lap in range(2):
        place, stop = (candidates.low[vertex], start) if lap else (start, candidates.high[vertex])
        while place < stop and seen < growth.most_candidates:
            registers["fuel"] -= 4
            if skip[place] != place:
                skip[place] = skip[skip[place]]
                place = skip[place]
                continue
            image = candidates.pool[place]
            if partial.preimage[image] != UNMAPPED:
                skip[place] = place + 1
            elif vertex_gain(overlap, vertex, image) > 0:
                candidates.shortlist[count], seen = image, seen + 1
                count += _worth(overlap, partial, candidates, growth, vertex, image, registers) > 0
            place += 1
    return count


@helper
def _clearest(
    small: HashedGraph,
    large: HashedGraph,
    tokens: Tokens,
    candidates: Candidates,
    growth: Growth,
    vertex: int,
    count: int,
    jumping: bool,
    registers: np.void,
) -> tuple[int, float]:
    """The most alike of the shortlist, and a priority above 0: it rises with witnesses, likeness and the lead."""
    best = candidates.shortlist[0]
    if count == 1 and candidates.witnesses[best] > 1:
        return best, candidates.witnesses[best] + 2.0
    noted, radius, visits = collect_tokens(small, tokens, 0, vertex, MOST_VISITS, growth.most_visits)
    total, work, least, second, perfect = set_reference(tokens, noted, radius), visits, np.inf, np.inf, 0
    for image in candidates.shortlist[:count]:
        found, _, visited = collect_tokens(large, tokens, 1, image, radius, 2 * visits + 64)
        cost = dissimilarity(tokens, found, total, growth.surplus_weight)
        work, perfect = work + 8 + visited, perfect + (cost < _PERFECT)
        cost += growth.noise * (mix(mix(growth.salt + vertex) + image) & 1023) / 1024
        if cost < least:
            best, least, second = image, cost, least
        elif cost < second:
            second = cost
        if perfect + jumping > 1 or work > _MOST_COMPARED:
            break
    clear_reference(tokens, noted)
    registers["fuel"] -= _FUEL_PER_VISIT * work
    second = _NO_RIVAL if second == np.inf else second
    return best, max(0.01, candidates.witnesses[best] + 1 + (second - least) / (second + least + 0.02) - least)
