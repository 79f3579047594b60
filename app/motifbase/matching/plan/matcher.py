"""Prepares the plan matcher and drives its kernel."""

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.kernels.bits import members, words_for
from motifbase.matching.candidates.bitmaps import ANYWHERE
from motifbase.matching.driver import KernelMatcher, KernelSearch
from motifbase.matching.fetching.passes import ROOTS_AT_ONCE
from motifbase.matching.ordering.greedy import cheapest_order
from motifbase.matching.plan.kernel import CHOOSING, run_plan
from motifbase.matching.plan.program import compile_program
from motifbase.matching.plan.sets import NONE
from motifbase.matching.plan.state import FRAME, SPAN, State
from motifbase.matching.plan.tail import count_tails
from motifbase.matching.problem import Problem, bytes_in
from motifbase.model.arrays import Int32s, for_kernel
from motifbase.model.paged import paged_zeros
from motifbase.model.pattern import OrderedPairs
from motifbase.symmetry.partial_order import PartialOrder

_FIRST_STACK = 1 << 16
_TAILS_AT_ONCE = 1 << 14


class PlanMatcher(KernelMatcher):
    name = "plan"

    def __init__(self, problem: Problem, unlike: list[int] | None = None) -> None:
        """Given an order that makes little headway, it takes another, and looks harder at the candidates."""
        self._unlike = unlike
        super().__init__(problem, by_degree=unlike is not None)

    def choose_order(self) -> list[int]:
        self.estimate = cheapest_order(self.space, self.problem.match.by_formula, self._unlike)
        return self.estimate.vertices

    def compile(self, ordered: OrderedPairs, most: int | None) -> None:
        space, match, self.ranks = self.space, self.problem.match, PartialOrder(ordered, self.order)
        self.program = compile_program(space, self.order, self.ranks)
        row = space.domains.row_of[self.order[0]]
        everything = range(space.host.info.number_bound)
        self.lay_out_roots(
            everything if row == ANYWHERE or match.bound else members(space.domains.rows[row]),
            # A whole count waits for no first result, and shares out best with the hubs at its start.
            descending=self.ranks.caps_later(0) and not (match.counting and match.limit is None),
            block_views=self.views_read(1) if self.program.searched > 1 and not space.resident else (),
        )

    def start(self) -> "PlanSearch":
        return PlanSearch(self)

    def techniques(self) -> list[str]:
        found, vertices = super().techniques(), self.problem.match.pattern.vertices
        if counted := self.order[self.program.searched :]:
            found.append(f"Counted by formula: {', '.join(vertices[u].name for u in counted)}.")
        if self.program.backjumps:
            found.append("Failing sets let the search jump back to the cause of a failure.")
        return found

    def views_read(self, depth: int) -> list[int]:
        sets = self.program.sets
        return sorted(set(sets["view"][sets["owner"] == depth].tolist()))


class PlanSearch(KernelSearch):
    def __init__(self, plan: PlanMatcher) -> None:
        super().__init__(plan)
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
            self.reserved.resize(8 * self._bottom)
        stack = np.empty(self._bottom + _FIRST_STACK, np.int32)
        if domains:
            np.concatenate(domains, out=stack[spans[1]["first"] : self._bottom])
        match = plan.space.match
        collection = plan.space.host.elements.members if match.by_member and match.first_only else None
        zeros = paged_zeros if match.bound or plan.space.domains.anchored else np.zeros
        self._state = State(
            self.registers,
            np.zeros(size, FRAME),
            spans,
            np.full(size + 1, bound, np.int32),
            zeros((bound,), np.int16 if size < 2**15 else np.int32),
            stack,
            zeros((sets["marks"].max(initial=NONE) + 1, words_for(bound)), np.uint64),
            np.zeros((size, words_for(size + 1)), np.uint64),
            self.window,
            for_kernel(collection.spans.ends) if collection else stack[:0],
        )
        self.reserved.resize(bytes_in(self._state.holders, self._state.marks, stack[: self._bottom]))
        self._tails = np.empty((_TAILS_AT_ONCE, 3), np.int32) if size - plan.program.searched > 2 else None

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

    def missing(self) -> tuple[int, int, list[int]]:
        wanted = self._program.sets[self.registers["phase"]]
        owner = int(wanted["owner"])
        return owner, int(self._state.images[owner]), self._plan.views_read(owner)

    def waiting(self, place: int, most: int) -> Int32s:
        frame, direction = self._state.frames[place], -1 if self._program.steps[place]["descends"] else 1
        return self._state.stack[frame["cursor"] : frame["stop"]][::direction][:most]

    def grow(self) -> None:
        self._state = self._state._replace(stack=self.doubled(self._state.stack))

    def drop(self) -> None:
        state = self._state
        state.holders[state.images[:-1][state.frames["holding"]]] = 0
        state.frames["holding"] = state.frames["marked"] = state.spans["marked"] = False
        state.marks[:] = 0
