"""One sample: the search, breadth first, with each level thinned at random to a population of fixed size.

A partial mapping that is kept with probability p stands for 1 / p times as many as before (Horvitz and Thompson), so
the weights of the whole mappings add up to an unbiased estimate whatever the probabilities. This is Rubinstein's
stochastic enumeration, with the tables' bounds as importance weights.

Two measures share out the population. By its *promise*, a mapping gets places in proportion to the embeddings that it
may lead to. But bounds can be far too high, as at a hub that closes no cycle, and would then starve all else. So the
rest goes by the *even* measure, in which the extensions of a mapping inherit equal parts of its share.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from motifbase.counting.sampling.course import NO_FACTOR, Program
from motifbase.counting.sampling.roots import EVEN_SHARE
from motifbase.graph.adjacency_lists import AdjacencyLists, first_from, is_hub, prefetch, span
from motifbase.kernels.bits import at, has
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.dice import uniform
from motifbase.kernels.pausing import EXHAUSTED, FUEL, PAUSED
from motifbase.matching.candidates.exemption import exemption_is_taken
from motifbase.model.arrays import Int32s, Words

# For each of its places in the population, a mapping offers so many extensions, and reads so many of a list in full.
_OFFERS, _HEAD = 2, 16
_LONGEST_HEAD = 1 << 12
# Enough for the longest list, whose entries after the head are read ever more sparsely
_MOST_LISTED = 12 * _LONGEST_HEAD
# For one mapping and one list
_LINK_FUEL = 100
# No mapping may lose all chance.
_LEAST_MEASURE = 1e-100

PROGRESS = np.dtype(
    [(name, np.int64) for name in ("population", "depth", "kept", "states", "is_thinned")] + [("log_total", np.float64)]
)
MEMBER = np.dtype([("log_weight", np.float64), ("promise", np.float64), ("even", np.float64), ("places", np.int64)])
# Its weight is relative to its parent's.
OFFER = np.dtype(
    [("parent", np.int32), ("vertex", np.int32), ("weight", np.float64), ("promise", np.float64), ("even", np.float64)]
)


class State(NamedTuple):
    progress: Any
    dice: Words
    # Both hold two levels, which take turns by the parity of the depth.
    images: Int32s
    members: np.ndarray
    offers: np.ndarray
    # One mapping's candidates, ascending. For each: how many it stands for, its bound and, of a root, its even measure.
    candidates: Int32s
    weights: np.ndarray
    bounds: np.ndarray
    evens: np.ndarray


def new_state(size: int, most_population: int) -> State:
    # Rounding may add one to any sample.
    room = most_population + 1
    listed = max(_MOST_LISTED, _OFFERS * room)
    return State(
        np.zeros(1, PROGRESS)[0],
        np.zeros(1, np.uint64),
        np.empty((2, room, size), np.int32),
        np.empty((2, room), MEMBER),
        np.empty((_OFFERS + 1) * room, OFFER),
        np.empty(listed, np.int32),
        *np.empty((3, listed)),
    )


def restart(state: State, population: int) -> None:
    """The empty mapping has all the places."""
    for name, value in zip(PROGRESS.names or (), (population, 0, 1, 0, False, -np.inf), strict=True):
        state.progress[name] = value
    state.members[0, 0] = 0, 1, 1, population


@borrowing_kernel
def run_levels(program: Program, state: State, lists: AdjacencyLists) -> int:
    """It pauses between levels."""
    progress, fuel = state.progress, FUEL
    while progress["kept"] and progress["depth"] < len(program.steps):
        if fuel < 0:
            return PAUSED
        depth, offered = progress["depth"], 0
        step = program.steps[depth]
        fuel -= _LINK_FUEL * progress["kept"] * (1 + step["stop_link"] - step["first_link"])
        for member in range(progress["kept"]):
            _look_ahead(program, state, lists, depth, min(member + 3, progress["kept"] - 1))
            images, places = state.images[depth & 1, member], state.members[depth & 1, member]["places"]
            found, source = _from_shortest_list(program, state, lists, depth, images, places)
            found = found if source >= 0 else _from_roots(program, state, depth, images, places)
            found = _sift(program, state, lists, depth, images, found, source)
            offered = _offer(program, state, depth, member, found, offered) if found else offered
        # A whole mapping's promise is its weight, so the last level needs no other measure.
        progress["kept"] = _thin(state, depth, offered, EVEN_SHARE * (depth + 1 < len(program.steps)))
        progress["depth"] += 1
        progress["states"] += offered
    progress["log_total"] = _log_total(state.members[progress["depth"] & 1, : progress["kept"]])
    return EXHAUSTED


@helper
def _look_ahead(program: Program, state: State, lists: AdjacencyLists, depth: int, member: int) -> None:
    for index in range(program.steps[depth]["first_link"], program.steps[depth]["stop_link"]):
        link = program.links[index]
        prefetch(lists, link["view"], state.images[depth & 1, member, link["depth"]])


@helper
def _from_shortest_list(
    program: Program, state: State, lists: AdjacencyLists, depth: int, images: Int32s, places: int
) -> tuple[int, int]:
    """Hubs come first and matter most, so the stride doubles along a long list. Also gives the link that it took."""
    step, first, last, source = program.steps[depth], 0, 0, -1
    for index in range(step["first_link"], step["stop_link"]):
        link = program.links[index]
        begins, ends = span(lists, link["view"], images[link["depth"]])
        if link["factor"] != NO_FACTOR and (source < 0 or ends - begins < last - first):
            first, last, source = begins, ends, index
    found, stride, run = 0, 1, min(_HEAD * places, _LONGEST_HEAD)
    state.progress["is_thinned"] |= last - first > run
    while first < last:
        stop = min(last, first + run)
        position = first + int(uniform(state.dice) * stride)
        while position < stop:
            state.candidates[at(found)], state.weights[at(found)] = lists.neighbors[at(position)], stride
            found, position = found + 1, position + stride
        first, run, stride = stop, run << (stride > 1), 2 * stride
    return found, source


@helper
def _from_roots(program: Program, state: State, depth: int, images: Int32s, places: int) -> int:
    """For the first vertex of a component."""
    first, last = program.steps[depth]["first_root"], program.steps[depth]["stop_root"]
    if depth and len(program.members.starts):
        member = first_from(program.members.starts, 0, len(program.members.starts), images[0] + 1) - 1
        first = first_from(program.roots, first, last, program.members.starts[member])
        last = first_from(program.roots, first, last, program.members.ends[member])
    if last - first <= _OFFERS * places:
        for root in range(first, last):
            state.candidates[root - first], state.weights[root - first] = program.roots[root], 1
        return last - first
    state.progress["is_thinned"] = True
    borders, found = program.root_borders, 0
    spacing = (borders[last] - borders[first]) / (_OFFERS * places)
    point, root = borders[first] + uniform(state.dice) * spacing, first - 1
    for _ in range(_OFFERS * places):
        if root + 1 < last and point >= borders[root + 1]:
            root = max(root + 1, first_from(borders, root + 1, last, point) - 1)
            state.candidates[found] = program.roots[root]
            state.weights[found] = max(1, spacing / (borders[root + 1] - borders[root]))
            found += 1
        point += spacing
    return found


@helper
def _sift(
    program: Program, state: State, lists: AdjacencyLists, depth: int, images: Int32s, found: int, source: int
) -> int:
    """Keeps the candidates that extend the mapping."""
    step, candidates, weights = program.steps[depth], state.candidates, state.weights
    for index in range(step["first_link"], step["stop_link"]):
        if index == source:
            continue
        link, kept = program.links[index], 0
        owner, wanted = images[link["depth"]], link["factor"] != NO_FACTOR
        if is_hub(lists, owner):
            bitmap = lists.hubs[link["view"], owner]
            for i in range(found):
                candidates[at(kept)], weights[at(kept)] = candidates[at(i)], weights[at(i)]
                kept += has(bitmap, candidates[at(i)]) == wanted
        else:
            first, last = span(lists, link["view"], owner)
            for i in range(found):
                vertex = candidates[at(kept)] = candidates[at(i)]
                weights[at(kept)], position = weights[at(i)], first_from(lists.neighbors, first, last, vertex)
                kept += ((position < last) & (lists.neighbors[at(min(position, last - 1))] == vertex)) == wanted
        found = kept
    for earlier in range(depth * program.injective * (found > 0)):
        position = first_from(candidates, 0, found, images[earlier])
        weights[at(min(position, found - 1))] *= candidates[at(min(position, found - 1))] != images[earlier]
    for i in range(found * (program.cycles[depth] >= 0)):
        weights[i] *= not exemption_is_taken(program.cycles, program.interior, images, depth, candidates[i])
    bounds, kept = program.tables[step["bound"]], 0
    for i in range(found):
        vertex, weight = candidates[at(i)], weights[at(i)]
        candidates[at(kept)], weights[at(kept)], state.bounds[at(kept)] = vertex, weight, bounds[at(vertex)]
        kept += weight * bounds[at(vertex)] > 0
    return kept


@helper
def _offer(program: Program, state: State, depth: int, member: int, found: int, offered: int) -> int:
    """A systematic sample of its candidates, by the two measures as they stand in the mapping itself."""
    step, own, images = program.steps[depth], state.members[depth & 1, member], state.images[depth & 1, member]
    weights, bounds, evens, promise = state.weights, state.bounds, state.weights, own["promise"]
    for index in range(step["first_link"], step["stop_link"]):
        link = program.links[index]
        if link["factor"] != NO_FACTOR:
            promise /= program.tables[link["factor"], images[link["depth"]]]
    if step["stop_root"]:
        evens = state.evens
        for i in range(found):
            evens[i] = weights[i] * program.root_evens[depth, 1 - math.frexp(bounds[i])[1]]
    all_bounds = all_evens = 0.0
    for i in range(found):
        all_bounds, all_evens = all_bounds + weights[at(i)] * bounds[at(i)], all_evens + evens[at(i)]
    wanted, even = _OFFERS * own["places"], own["even"] / all_evens
    evenly = EVEN_SHARE * own["even"] / (EVEN_SHARE * own["even"] + (1 - EVEN_SHARE) * own["promise"])
    by_bound, by_even = wanted * (1 - evenly) / all_bounds, wanted * evenly / all_evens
    state.progress["is_thinned"] |= found > wanted
    certain, ahead = 1.0 * (found <= wanted), uniform(state.dice)
    for i in range(found):
        chance = min(1.0, certain + by_bound * weights[at(i)] * bounds[at(i)] + by_even * evens[at(i)])
        ahead -= chance
        if ahead < 0:
            offer, gain = state.offers[at(offered)], 1 / chance
            offer["parent"], offer["vertex"], offer["weight"] = member, state.candidates[at(i)], gain * weights[at(i)]
            offer["promise"], offer["even"] = promise * offer["weight"] * bounds[at(i)], even * gain * evens[at(i)]
            ahead, offered = ahead + 1, offered + 1
    return offered


@helper
def _thin(state: State, depth: int, offered: int, evenly: float) -> int:
    """Deals the places out among the offers. Those that get any are the next level.

    By Chromy's method, the places dealt so far are those due, rounded up or down at random. A systematic sample would
    fall in step with the offers, and take the first of every mapping, or the last.
    """
    all_promise = all_even = 0.0
    for offer in state.offers[:offered]:
        all_promise, all_even = all_promise + offer["promise"], all_even + offer["even"]
    # Where there is room, each has a place for certain.
    certain = int(2 * offered <= state.progress["population"])
    state.progress["is_thinned"] |= not certain
    free, fraction, rounded_up, kept = state.progress["population"] - certain * offered, 0.0, False, 0
    for offer in state.offers[:offered]:
        promise, even = offer["promise"] / all_promise, offer["even"] / all_even
        due, before, luck = free * ((1 - evenly) * promise + evenly * even), fraction, uniform(state.dice)
        whole = int(before + due)
        fraction, places = before + due - whole, certain + whole - rounded_up
        if fraction >= before:
            rounded_up |= luck * (1 - before) < fraction - before
        else:
            rounded_up &= luck * before < fraction
        if places + rounded_up:
            member, gain = state.members[~depth & 1, at(kept)], 1 / min(1.0, certain + due)
            member["log_weight"] = state.members[depth & 1, offer["parent"]]["log_weight"]
            member["log_weight"] += math.log(offer["weight"] * gain)
            member["promise"], member["even"] = max(promise * gain, _LEAST_MEASURE), max(even * gain, _LEAST_MEASURE)
            images, parents = state.images[~depth & 1, at(kept)], state.images[depth & 1, offer["parent"]]
            for earlier in range(depth):
                images[earlier] = parents[earlier]
            images[depth], member["places"], kept = offer["vertex"], places + rounded_up, kept + 1
    return kept


@helper
def _log_total(members: np.ndarray) -> float:
    greatest, total = -math.inf, 0.0
    for member in members:
        greatest = max(greatest, member["log_weight"])
    for member in members:
        total += math.exp(member["log_weight"] - greatest)
    return greatest + math.log(total)
