"""Prepares the plan matcher and drives its kernel."""

from collections.abc import Iterator

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.list_cache import ENTRY_BYTES, Miss, cut_into_blocks
from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.statistics import sample_degrees
from motifbase.kernels.bits import members, words_for
from motifbase.matching.domains import ANYWHERE
from motifbase.matching.driver import ROOTS_AT_ONCE, KernelMatcher, KernelSearch, root_chunks
from motifbase.matching.matcher import RootLayout
from motifbase.matching.plan.kernel import CHOOSING, run_plan
from motifbase.matching.plan.ordering import cheapest_order
from motifbase.matching.plan.program import NONE, compile_program
from motifbase.matching.plan.sampling import is_worth_sampling, sample_arcs
from motifbase.matching.plan.state import FRAME, SPAN, State
from motifbase.matching.plan.tail import count_tails
from motifbase.model.arrays import Int32s
from motifbase.model.pattern import OrderedPairs
from motifbase.symmetry.partial_order import PartialOrder

_FIRST_STACK = 1 << 16
_TAILS_AT_ONCE = 1 << 14
# Every block costs another pass over the roots' lists. With more than this, plain misses are no worse.
_MOST_BLOCKS = 64


class PlanMatcher(KernelMatcher):
    name = "plan"
    by_degree = False

    def choose_order(self) -> list[int]:
        host, space = self.problem.host, self.space
        if is_worth_sampling(space):
            ways, statistics = sample_arcs(space)
        else:
            ways = space.constraints.ways
            statistics = host.statistics if isinstance(host, MemoryHost) else sample_degrees(host)
        sizes = space.domains.sizes(host.info.vertex_count)
        return cheapest_order(space.constraints, sizes, ways, statistics, space.match)

    def compile(self, ordered: OrderedPairs, most: int | None) -> None:
        space, match, ranks = self.space, self.problem.match, PartialOrder(ordered, self.order)
        self.program = compile_program(space, self.order, ranks)
        row = space.domains.row_of[self.order[0]]
        everything = range(space.host.info.number_bound)
        self.first_candidates = everything if row == ANYWHERE or match.bound else members(space.domains.rows[row])
        # A whole count waits for no first result, and shares out best with the hubs at its start.
        if ranks.caps_later(0) and not (match.counting and match.limit is None):
            self.first_candidates = self.first_candidates[::-1]
        self.blocks = self._blocks() if self.problem.exhaustive and not (space.resident or match.bound) else []
        self.roots = len(self.first_candidates) * max(1, len(self.blocks))

    def start(self) -> "PlanSearch":
        return PlanSearch(self)

    def root_layout(self) -> RootLayout:
        listed = self.first_candidates
        return RootLayout(self.blocks) if isinstance(listed, range) else RootLayout(self.blocks, listed.tobytes())

    def techniques(self) -> list[str]:
        found, vertices = super().techniques(), self.problem.match.pattern.vertices
        if counted := self.order[self.program.searched :]:
            found.append(f"Counted by formula: {', '.join(vertices[u].name for u in counted)}.")
        if self.program.backjumps:
            found.append("Failing sets let the search jump back to the cause of a failure.")
        if self.blocks:
            found.append(f"The graph outgrows the cache, so the second vertex is taken in {len(self.blocks)} blocks.")
        return found

    def views_read(self, depth: int) -> list[int]:
        sets = self.program.sets
        return np.unique(sets["view"][sets["owner"] == depth]).tolist()

    def _blocks(self) -> list[range]:
        """A block nested loop for a graph that outgrows the cache.

        Depth 1 would miss at random. Confined to one block of vertices at a time, it reads each list once.
        """
        space, views = self.space, self.views_read(1)
        info, budget = space.host.info, space.resources.cache_bytes
        outgrown = 2 * info.edge_count * ENTRY_BYTES > budget
        sweeps = 2 * len(self.first_candidates) > info.vertex_count
        if not (outgrown and sweeps and views and self.program.searched > 1):
            return []
        blocks = cut_into_blocks(space.host, [space.relations[view] for view in views], budget)
        return blocks if len(blocks) <= _MOST_BLOCKS else []


class PlanSearch(KernelSearch):
    def __init__(self, plan: PlanMatcher) -> None:
        super().__init__(plan.space, plan.blocks)
        self._plan, self._program = plan, plan.program
        size, bound, sets = len(plan.program.steps), plan.space.host.info.number_bound, plan.program.sets
        spans, domains = np.zeros(len(sets), SPAN), []
        # The stack begins with the roots, and then the domains of later components' first vertices.
        self._bottom = ROOTS_AT_ONCE if plan.space.match.bound else min(ROOTS_AT_ONCE, len(plan.first_candidates))
        for index in range(1, plan.program.steps[0]["first_set"]):
            row = sets[index]["domain"]
            domains.append(np.arange(bound, dtype=np.int32) if row == ANYWHERE else members(plan.program.domains[row]))
            spans[index] = self._bottom, self._bottom + len(domains[-1]), False, False
            self._bottom += len(domains[-1])
            plan.space.resources.allow(8 * self._bottom)
        stack = np.empty(self._bottom + _FIRST_STACK, np.int32)
        if domains:
            stack[spans[1]["first"] : self._bottom] = np.concatenate(domains)
        self._state = State(
            self.registers,
            np.zeros(size, FRAME),
            spans,
            np.full(size + 1, bound, np.int32),
            np.zeros(bound, np.int16 if size < 2**15 else np.int32),
            stack,
            np.zeros((sets["marks"].max(initial=NONE) + 1, words_for(bound)), np.uint64),
            np.zeros((size, words_for(size + 1)), np.uint64),
            np.zeros(2, np.int32),
        )
        self._tails = np.empty((_TAILS_AT_ONCE, 3), np.int32) if size - plan.program.searched > 2 else None

    def pieces(self, shard: range) -> Iterator[Int32s]:
        roots = self._plan.first_candidates
        for number, block in enumerate(self._plan.blocks or [range(0)]):
            offset = number * len(roots)
            for chunk in root_chunks(roots, range(max(0, shard.start - offset), min(len(roots), shard.stop - offset))):
                if self.cache and block:
                    self.cache.keep(block)
                    self._state.window[:] = block.start, block.stop
                yield chunk

    def begin(self, roots: Int32s) -> None:
        self._state.stack[: len(roots)] = roots
        self._state.frames[0] = 0, len(roots), self._bottom, False, False, False
        self.registers["depth"], self.registers["phase"] = 0, CHOOSING

    def resume(self, lists: AdjacencyLists) -> int:
        return run_plan(self._program, self._state, lists, self.exchange)

    def buffer(self, most: int) -> Int32s:
        return super().buffer(most) if self._tails is None else self._tails

    def collect(self, written: Int32s) -> Int32s:
        if self._tails is None:
            return written
        if len(written):
            program = self._program
            self.count += count_tails(written, program.first_group, program.second_group, program.injective)
        return super().buffer(0)

    def missing(self) -> Miss:
        state, owner = self._state, int(self._program.sets[self.registers["phase"]]["owner"])
        frame = state.frames[owner]
        waiting = state.stack[frame["cursor"] : frame["stop"]][:: -1 if self._program.steps[owner]["descends"] else 1]
        return Miss(state.images[owner : owner + 1], waiting, self._plan.views_read(owner))

    def fetch(self, miss: Miss) -> None:
        if self.cache and self._plan.blocks and self._program.sets[self.registers["phase"]]["owner"] == 1:
            self.cache.fetch_page(miss)
        else:
            super().fetch(miss)

    def grow(self) -> None:
        self._state = self._state._replace(stack=self.doubled(self._state.stack))

    def drop(self) -> None:
        state = self._state
        state.holders[state.images[:-1][state.frames["holding"]]] = 0
        state.frames["holding"] = state.frames["marked"] = state.spans["marked"] = False
        state.marks[:] = 0
