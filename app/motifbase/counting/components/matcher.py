"""Prepares the search by components, and drives its kernel."""

from collections.abc import Iterator

import numpy as np

from motifbase.counting.components.kernel import FRAME, Stack, run_components
from motifbase.counting.components.memory import new_memory
from motifbase.counting.components.network import MOST_CANDIDATES, MOST_VERTICES, Classes, network_of
from motifbase.counting.components.reasoning import MOST_LOOSE
from motifbase.counting.exact import EXACT_BELOW, NO_MODULUS, Counts, exactly
from motifbase.kernels.bits import members, row_of
from motifbase.kernels.pausing import EXHAUSTED, Pausable, Pause, new_registers, refuel
from motifbase.matching.candidates.bitmaps import Domains
from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.matching.matcher import Matcher, RootLayout
from motifbase.matching.problem import Problem, bytes_in
from motifbase.model.arrays import Int32s
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted
from motifbase.model.ownership import weakly
from motifbase.model.pattern import OrderedPairs

# For each thread. Pages that are never written take no memory.
_MEMORY_WORDS = 1 << 23


def obstacle(space: SearchSpace) -> str | None:
    """Why the pattern cannot be counted by components, if it cannot."""
    if len(space.table) > MOST_VERTICES:
        return f"it has more than {MOST_VERTICES} vertices"
    if any(relation.in_member for relation in space.relations):
        return "it is disconnected, and the graph is a collection"
    if (space.table < 0).any() or (space.domains.cycle_of >= 0).any():
        return "it is induced, forbids edges, or has a cycle of interior vertices"
    if space.sizes.max() > MOST_CANDIDATES or Classes(space).most_candidates > MOST_CANDIDATES:
        return f"vertices that share candidates have more than {MOST_CANDIDATES:,}"
    is_resident = not space.relations or space.make_resident()
    return None if is_resident else hinted("its lists need more memory than {MOTIFBASE_MAX_SEARCH_BYTES} allows")


class ComponentsMatcher(Matcher):
    """A root is a candidate of the first vertex of the order."""

    name = "components"
    only_counts = True
    needs_memory = "keeps the edges between all candidates as bit matrices"

    def __init__(self, problem: Problem, space: SearchSpace | None = None) -> None:
        self.problem, self._space = problem, space or SearchSpace(problem, by_degree=False)
        if not space and (reason := obstacle(self._space)):
            raise InvalidInput(
                hinted('Algorithm "{}" cannot count this pattern: {}. Use {algorithm=auto}.', self.name, reason),
                "unsupported",
            )
        sizes, neighbors = self._space.sizes.tolist(), problem.constraints.neighbors
        self.order = sorted(
            range(len(sizes)), key=lambda u: (sizes[u] == 1, sizes[u] / (1e-6 + len(neighbors[u]) ** 3))
        )

    def compile(self, ordered: OrderedPairs, most: int | None) -> None:
        classes = Classes(self._space)
        self.network, self.state = network_of(self._space, classes)
        self.most_candidates, self._class_count = classes.most_candidates, len(classes.groups)
        self.root_words = slice(*self.network.first[self.order[0] :][:2])
        self.first_candidates = members(self.state[self.root_words])
        self.roots = len(self.first_candidates)

    def start(self) -> "ComponentsSearch":
        return ComponentsSearch(self)

    @property
    def parallel(self) -> bool:
        return True

    def root_layout(self) -> RootLayout:
        return RootLayout([], self.state.tobytes())

    def domains(self) -> Domains:
        return self._space.domains

    def techniques(self) -> list[str]:
        return [
            "The order only says where to begin: each part then goes on with the vertex that cuts it best.",
            f"The vertices fall into {self._class_count} classes that share no candidate. Independent parts are "
            "counted apart and remembered, and equivalent candidates are tried once.",
        ]


class ComponentsSearch:
    cache_bytes = 0

    def __init__(self, matcher: ComponentsMatcher) -> None:
        self.count = self.states = 0
        self.exhausted = True
        self._matcher, size, resources = matcher, len(matcher.order), matcher.problem.resources
        self._memory = new_memory(max(4 * len(matcher.state) + 8, min(_MEMORY_WORDS, resources.memory.limit // 64)))
        self._stack = Stack(
            frames=np.zeros(size + 1, FRAME),
            states=np.empty((size + 1, len(matcher.state)), np.uint64),
            edges=np.empty((size + 1, size), np.uint64),
            parts=np.empty((size + 1, size), np.uint64),
            choices=np.empty((size + 1, matcher.most_candidates, 3), np.int64),
            scratch=np.empty((1 << MOST_LOOSE, np.diff(matcher.network.first).max()), np.uint64),
            ways=np.empty((2, 1 << MOST_LOOSE), np.int64),
        )
        self._reserved = resources.reserve(bytes_in(self._memory, self._stack))
        self._no_rows = np.empty((0, size), np.int32)
        self._work: Iterator[Pause] = iter(())

    @property
    def mappings(self) -> int:
        return self.count

    def assign(self, shard: range) -> None:
        self.exhausted, self._work = not shard, weakly(self._count)(shard)

    def advance(self, most: int) -> Int32s:
        self.exhausted = next(self._work, None) is None
        return self._no_rows

    def _count(self, shard: range) -> Pausable[None]:
        matcher, stack, before = self._matcher, self._stack, self.count
        roots = row_of(matcher.first_candidates[shard.start : shard.stop], 64 * len(matcher.state[matcher.root_words]))

        def work(modulus: float) -> Pausable[Counts]:
            stack.states[0], stack.edges[0] = matcher.state, matcher.network.neighbors
            stack.states[0, matcher.root_words], stack.frames[0] = (
                roots,
                ((1 << len(matcher.order)) - 1, 0, 0, 0, 0, 0, 0),
            )
            # What is remembered under one modulus is wrong under another.
            memory = new_memory(len(self._memory.entries)) if modulus else self._memory
            registers = new_registers()
            registers["depth"] = -1
            while True:
                refuel(registers)
                stopped = run_components(matcher.network, stack, memory, modulus, registers)
                self.states += int(registers["states"])
                if stopped == EXHAUSTED:
                    return stack.frames["total"][:1].copy()
                if modulus == NO_MODULUS:
                    self.count = max(self.count, before + _lower_bound(stack.frames[: registers["depth"] + 1]))
                yield Pause.SHORT

        most_bits = len(matcher.order) * matcher.most_candidates.bit_length()
        self.count = before + int((yield from exactly(work, most_bits))[0])


def _lower_bound(frames: np.ndarray) -> int:
    """A choice counts for as much as its last part has come to, once its other parts are done."""
    below = 1.0
    for *_, parts, total, product in reversed(frames.tolist()):
        below = min(total + (0.0 if parts else product * below), EXACT_BELOW) if total + product < np.inf else 0.0
    return int(below)
