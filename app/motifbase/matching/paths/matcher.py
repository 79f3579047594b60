"""A query prepared for the paths method, and one thread's search in it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.memory_host import MemoryHost
from motifbase.kernels.bits import members
from motifbase.matching.paths.candidates import Candidates
from motifbase.matching.paths.combining import DEPTH, STATES, Plan, State, combine
from motifbase.matching.paths.cutting import PatternPath
from motifbase.matching.paths.schedule import compile_plan, order_steps
from motifbase.matching.paths.thinning import thin
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.model.pattern import Pattern

# Vertices placed and checks made in one call: a few milliseconds
_BUDGET = 400_000
# The most vertex numbers that one call returns
_MOST_CELLS = 1 << 18


def prepare_paths(
    host: MemoryHost,
    pattern: Pattern,
    ordered: Sequence[tuple[int, int]],
    deadline: Deadline,
    counting: bool,
    most_bytes: int = Limits.max_search_bytes,
) -> "PreparedPaths":
    """The inscribed embeddings in which, for each (a, b) of `ordered`, a's image has a greater number than b's.

    Raises TimedOut, or TooLarge if the candidates would take more than `most_bytes`.
    """
    candidates = Candidates(host, pattern, deadline, most_bytes)
    thin(candidates)
    return PreparedPaths(pattern, candidates, ordered, counting)


class PreparedPaths:
    """Its roots are the candidates of the first end."""

    algorithm = "paths"

    def __init__(
        self, pattern: Pattern, candidates: Candidates, ordered: Sequence[tuple[int, int]], counting: bool
    ) -> None:
        steps = order_steps(candidates)
        self._pattern, self._candidates, self._counting = pattern, candidates, counting
        self._plan = compile_plan(candidates, steps, ordered)
        self._roots = members(candidates.row(steps[0].far))
        self.roots = len(self._roots)
        # Pattern positions, as they get their images
        self.order: list[int] = self._plan.placed.tolist()

    def start(self) -> "PathsSearch":
        return PathsSearch(self._plan, self._candidates.lists, self._roots, self._counting)

    def describe(self) -> dict[str, Any]:
        """The pattern's paths as they are combined, each with the candidates that thinning has left it."""
        names = [vertex.name for vertex in self._pattern.vertices]
        turn = {vertex: i for i, vertex in enumerate(self.order)}
        paths = sorted(self._candidates.paths, key=lambda path: max(map(turn.__getitem__, path.vertices)))
        return {
            "paths": [
                {
                    "vertices": [names[vertex] for vertex in path.vertices],
                    "kind": self._kind(path),
                    "candidates": self._candidates.count(path),
                }
                for path in paths
            ]
        }

    def _kind(self, path: PatternPath) -> str:
        if path.length == 0:
            return "vertex"
        if self._candidates.cycle_of[path.vertices[0]] >= 0:
            return "cycle"
        leaves = sum(len(self._candidates.constraints.neighbors[end]) == 1 for end in path.ends)
        return ("inner", "end", "chain")[leaves]


class PathsSearch:
    def __init__(self, plan: Plan, lists: AdjacencyLists, roots: Int32s, counting: bool) -> None:
        self.count = self.states = self.mappings = 0
        self.exhausted = True
        self._plan, self._lists, self._roots, self._counting = plan, lists, roots, counting
        size, depths = len(plan.placed), len(plan.steps)
        self._found = np.empty((0 if counting else _MOST_CELLS // size + 1, size), np.int32)
        self._state = State(
            image=np.zeros(size, np.int32),
            used=np.zeros(plan.rows.shape[1], np.uint64),
            cursor=np.zeros(depths, np.int64),
            stop=np.zeros(depths, np.int64),
            passed=np.full(depths, -1, np.int64),
            progress=np.array([-1, 0], np.int64),
        )

    def assign(self, shard: range) -> None:
        roots, state = self._roots[shard.start : shard.stop], self._state
        self.exhausted = not len(roots)
        state.used[:] = 0
        state.progress[DEPTH] = -1 if self.exhausted else 0
        if not self.exhausted:
            state.cursor[0], state.stop[0] = roots[0], roots[-1] + 1

    def advance(self, most: int) -> Int32s:
        most = min(most, _BUDGET if self._counting else len(self._found))
        found = combine(self._plan, self._lists, self._state, self._found, most, _BUDGET)
        self.count = self.mappings = self.count + found
        self.states = int(self._state.progress[STATES])
        self.exhausted = bool(self._state.progress[DEPTH] < 0)
        return self._found[:found]
