"""Puts a pattern's paths in the order in which they are combined, and each check at the first step that can make it."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from motifbase.matching.paths.candidates import Candidates
from motifbase.matching.paths.combining import (
    CHECK,
    CLOSING_SEGMENT,
    EDGE,
    EITHER_INTERIOR,
    GREATER,
    LISTED,
    PICK,
    SEGMENT,
    STEP,
    UNLISTED,
    Plan,
)
from motifbase.matching.paths.cutting import PatternPath
from motifbase.model.pattern import OrderedPairs

Check = tuple[int, int, int, int]


@dataclass
class Step:
    kind: int
    far: int
    # The longer path that it lays, if any, and the single edges from earlier ends that it brings with it
    path: PatternPath | None = None
    edges: list[PatternPath] = field(default_factory=list)

    @property
    def placed(self) -> tuple[int, ...]:
        if self.path is None:
            return (self.far,)
        return self.path.vertices[1:] if self.kind == SEGMENT else self.path.vertices[1:-1]


def order_steps(candidates: Candidates) -> list[Step]:
    """Reach each end by its scarcest path, and at once lay every other path that then has both its ends."""
    steps = []
    for end, paths in _order_ends(candidates):
        longer = sorted((path for path in paths if path.length > 1), key=candidates.count)
        leading = next((path for path in longer if path.ends != (end, end)), None)
        edges = [path.starting_at(sum(path.ends) - end) for path in paths if path.length == 1]
        if leading is None:
            steps.append(Step(EDGE if edges else PICK, end, None, edges))
        else:
            steps.append(Step(SEGMENT, end, leading.starting_at(sum(leading.ends) - end), edges))
        steps += [Step(CLOSING_SEGMENT, path.vertices[-1], path) for path in longer if path is not leading]
    return steps


def _order_ends(candidates: Candidates) -> Iterator[tuple[int, list[PatternPath]]]:
    """Each end with its paths to earlier ends and to itself. Those with the most such paths come first, leaves last."""
    paths_at = candidates.paths_at
    size = {end: candidates.size(end) for end in candidates.ends}
    degree = {end: len(candidates.constraints.neighbors[end]) for end in size}
    done: set[int] = set()
    joins: dict[int, int] = defaultdict(int)
    for first in sorted(size, key=lambda end: (degree[end] == 0, size[end], -degree[end])):
        frontier = [(False, 0, 0, 0, first)]
        while frontier:
            end = heapq.heappop(frontier)[-1]
            if end not in done:
                candidates.deadline.check()
                done.add(end)
                yield end, [path for path in paths_at[end] if done.issuperset(path.ends)]
                for other in (sum(path.ends) - end for path in paths_at[end]):
                    if other not in done:
                        joins[other] += 1
                        heapq.heappush(frontier, (degree[other] == 1, -joins[other], size[other], len(done), other))


def compile_plan(candidates: Candidates, steps: Sequence[Step], ordered: OrderedPairs) -> Plan:
    depth_of = {vertex: depth for depth, step in enumerate(steps) for vertex in step.placed}
    checks_at = [[(LISTED, *edge.ends, candidates.view(*edge.ends)) for edge in step.edges] for step in steps]
    for check in _further_checks(candidates, ordered):
        checks_at[max(depth_of[check[1]], depth_of[check[2]])].append(check)

    records, places = [], [np.zeros(0, np.int32)]
    placed: list[int] = []
    checks: list[Check] = []
    segments = 0
    for step, own_checks in zip(steps, checks_at, strict=True):
        first_placed, first_check, first_segment = len(placed), len(checks), segments
        placed += step.placed
        checks += own_checks
        if step.path is not None:
            # A path that is laid from its other end has the same candidates, but at other places.
            listed = candidates.listed.get(step.path)
            places.append(candidates.segments(step.path) if listed is None else listed)
            segments += len(places[-1])
        ends = (step.path.vertices[0] if step.path else -1, step.far, candidates.row_of[step.far])
        ranges = (first_placed, len(placed), first_check, len(checks), first_segment, segments)
        records.append((step.kind, *ends, *ranges, len(step.edges)))
    trail, all_places = candidates.host_paths.trail, np.concatenate(places)
    return Plan(
        steps=np.array(records, STEP),
        checks=np.array(checks, CHECK),
        vertices=np.arange(len(placed), dtype=np.int32),
        placed=np.array(placed, np.int32),
        places=all_places,
        starts=trail[all_places],
        trail=trail,
        rows=candidates.rows,
        interior=candidates.interior,
    )


def _further_checks(candidates: Candidates, ordered: OrderedPairs) -> Iterator[Check]:
    yield from ((GREATER, greater, lesser, 0) for greater, lesser in ordered)
    for one, other in np.argwhere(candidates.constraints.table < 0).tolist():
        if one < other:
            yield UNLISTED, one, other, candidates.counted_view(one, other)
    for path in candidates.paths:
        # A directed cycle of two is cut as one edge, so no closed host path vouches for its interior vertex.
        if path.length == 1 and candidates.cycle_of[path.vertices[0]] >= 0:
            yield EITHER_INTERIOR, *path.ends, 0
    for path in candidates.paths:
        for pair in pairwise(path.vertices):
            if candidates.counted_view(*pair) != candidates.view(*pair):
                yield LISTED, *pair, candidates.counted_view(*pair)
