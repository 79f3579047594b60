"""Prepares VF2 and drives its kernel."""

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.views.relations import IN, OUT, plain_relations
from motifbase.kernels.bits import members
from motifbase.kernels.pausing import new_registers
from motifbase.matching.driver import KernelMatcher, KernelSearch
from motifbase.matching.fetching.passes import ROOTS_AT_ONCE
from motifbase.matching.ordering.greedy import cheapest_order
from motifbase.matching.problem import bytes_in
from motifbase.matching.vf2.kernel import FRAME, LISTING, TRYING, Program, State, run_vf2
from motifbase.model.arrays import Int32s
from motifbase.model.pattern import OrderedPairs
from motifbase.symmetry.partial_order import PartialOrder


class Vf2Matcher(KernelMatcher):
    name = "vf2"

    def choose_order(self) -> list[int]:
        return cheapest_order(self.space, by_formula=False).vertices

    def compile(self, ordered: OrderedPairs, most: int | None) -> None:
        space, order = self.space, self.order
        constraints, domains, directed = space.constraints, space.domains, space.host.info.directed
        directions = space.require(plain_relations(directed)) if constraints.injective else []
        table = np.ascontiguousarray(space.table[order][:, order])
        earlier_neighbors = np.tril(table > 0, -1)
        ahead = _later_neighbors(constraints.ways[order][:, order], len(directions))
        looks = ahead[:, :, :2].any(axis=(1, 2))
        ranks = self.ranks = PartialOrder(ordered, order)
        self.program = Program(
            vertices=np.array(order, np.int32),
            table=table,
            ranks=ranks.matrix(),
            descends=np.array([ranks.caps_later(depth) for depth in range(len(order))]),
            parents=np.where(earlier_neighbors.any(axis=1), earlier_neighbors.argmax(axis=1), -1).astype(np.int32),
            drawn_from=np.zeros(len(order), np.int32),
            domains=domains.rows,
            domain_of=domains.row_of[order],
            sizes=space.sizes[order],
            directions=np.array(directions, np.int32),
            ahead=ahead,
            counts_new=False,
            feeds_terminals=looks.sum() > looks.cumsum(),
            cycles=domains.cycle_of[order],
            interior=domains.interior,
            injective=constraints.injective,
        )
        in_blocks = len(order) > 1 and not (self.textbook or space.host.in_memory)
        candidates = members(domains.rows[domains.row_of[order[0]]])
        self.lay_out_roots(candidates, ranks.caps_later(0), self.views_read(1) if in_blocks else ())

    def start(self) -> "Vf2Search":
        return Vf2Search(self)

    def views_read(self, depth: int) -> list[int]:
        program = self.program
        looked_at = program.directions[program.ahead[depth].any(axis=1) | program.feeds_terminals[depth]]
        return sorted({abs(code) - 1 for code in program.table[depth, depth:].tolist() if code} | {*looked_at.tolist()})


def _later_neighbors(ways: Int32s, directions: int) -> Int32s:
    """Program.ahead. The order is fixed, so the pattern's terminal sets are known beforehand."""
    ahead = np.zeros((len(ways), directions, 3), np.int32)
    later = [np.triu(ways & way, 1) > 0 for way in (OUT, IN)[:directions]]
    for direction, neighbors in enumerate(later):
        ahead[:, direction, 2] = neighbors.sum(axis=1)
        for which, reaching in enumerate(later):
            terminal_after = np.logical_or.accumulate(reaching)
            ahead[1:, direction, which] = (neighbors[1:] & terminal_after[:-1]).sum(axis=1)
    return ahead


class Vf2Search(KernelSearch):
    def __init__(self, matcher: Vf2Matcher) -> None:
        super().__init__(matcher)
        self._program, self._views_read = matcher.program, matcher.views_read
        self._state = self._fresh_state()

    def _fresh_state(self) -> State:
        size, bound = len(self._program.vertices), self.space.host.info.number_bound
        self.registers = new_registers()
        core = np.zeros(size, np.int32), np.zeros(bound, np.bool_)
        stack = np.empty(2 * ROOTS_AT_ONCE, np.int32)
        terminals = np.zeros((2, bound), np.bool_)
        self.reserved.resize(bytes_in(core, terminals))
        return State(self.registers, np.zeros(size, FRAME), *core, terminals, stack, self.window)

    def begin(self, roots: Int32s) -> None:
        self._state.stack[: len(roots)] = roots
        self._state.frames[0] = 0, len(roots), len(roots), 0, False
        self.registers["depth"], self.registers["phase"] = 0, TRYING

    def resume(self, lists: AdjacencyLists) -> int:
        return run_vf2(self._program, self._state, lists, self.exchange)

    def drop(self) -> None:
        self._state = self._fresh_state()

    def missing(self) -> tuple[int, int, list[int]]:
        state, depth = self._state, int(self.registers["depth"])
        frame = state.frames[depth]
        place = int(self._program.parents[depth] if self.registers["phase"] == LISTING else frame["checked"])
        vertex = state.stack[frame["cursor"]] if place == depth else state.images[place]
        return place, int(vertex), self._views_read(place)

    def waiting(self, place: int, most: int) -> Int32s:
        frame = self._state.frames[place]
        return self._state.stack[frame["cursor"] : frame["stop"]][:most]

    def grow(self) -> None:
        self._state = self._state._replace(stack=self.doubled(self._state.stack))
