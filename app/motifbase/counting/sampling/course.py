"""What the kernel follows for one pattern: an order of its vertices, their tables, and the roots of its components."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motifbase.counting.sampling.roots import CLASSES, Roots
from motifbase.counting.sampling.tables import Bound, Factor, Tables
from motifbase.matching.candidates.bitmaps import Domains
from motifbase.matching.candidates.constraints import PatternConstraints
from motifbase.model.arrays import Int32s, Spans, Words, for_kernel
from motifbase.model.memory import Reservation

NO_FACTOR = -1
# Of the logarithm of a bound, for each table in it
_ROUNDING = 1e-6
_ROOT_BYTES = 24
_NO_MEMBERS = Spans(np.empty(0, np.int32), np.empty(0, np.int32))

STEP = np.dtype([(name, np.int64) for name in ("bound", "first_link", "stop_link", "first_root", "stop_root")])
# To the image at an earlier depth, in whose list a candidate must be or, with no factor, must not
LINK = np.dtype([(name, np.int64) for name in ("depth", "view", "factor")])


class Program(NamedTuple):
    steps: np.ndarray
    links: np.ndarray
    tables: np.ndarray
    # For each first vertex of a component: its candidates, and the running sum of their chances
    roots: Int32s
    root_borders: np.ndarray
    # Their even measure, by depth and class
    root_evens: np.ndarray
    injective: bool
    # As in Domains, but by depth
    cycles: Int32s
    interior: Words
    # Of a collection
    members: Spans


class Course:
    """It names its tables, which must be filled before it is compiled."""

    def __init__(
        self,
        constraints: PatternConstraints,
        views: Sequence[int],
        domains: Domains,
        order: list[int],
        tables: Tables,
        symmetries: int,
        members: Spans | None = None,
    ) -> None:
        """`views` are those of the relations. So many mappings as `symmetries` count as one."""
        self._domains, self._order, self._tables, self.symmetries = domains, order, tables, symmetries
        self._injective, self._members = constraints.injective, members or _NO_MEMBERS
        table, size = constraints.table.take(order, 0).take(order, 1), len(order)
        self._steps, links = np.zeros(size, STEP), list[tuple[int, int, int]]()
        # The depths at which components begin, with their sizes
        self._firsts: dict[int, int] = {}
        factors, below = [list[int]() for _ in order], [1] * size
        for depth in reversed(range(size)):
            bound = tables.row(Bound(int(domains.row_of[order[depth]]), tuple(sorted(factors[depth]))))
            codes = {earlier: code for earlier, code in enumerate(table[:depth, depth].tolist()) if code}
            self._steps[depth] = bound, len(links), len(links) + len(codes), 0, 0
            if parents := [earlier for earlier, code in codes.items() if code > 0]:
                below[parents[0]] += below[depth]
            else:
                self._firsts[depth] = below[depth]
            for earlier, code in sorted(codes.items(), key=lambda link: link[1] < 0):
                view = views[abs(code) - 1]
                factor = tables.row(Factor(bound, view, len(parents))) if code > 0 else NO_FACTOR
                factors[earlier] += [factor] * (code > 0)
                links.append((earlier, view, factor))
        self._links = np.array(links, LINK)

    def compile(self, reserved: Reservation) -> None:
        steps, evens, start = self._steps, np.zeros((len(self._steps), CLASSES)), 0
        self._roots = components = [self._roots_at(depth, reserved) for depth in self._firsts]
        for depth, each in zip(self._firsts, components, strict=True):
            evens[depth] = each.evens
            steps[depth]["first_root"], steps[depth]["stop_root"] = start, (start := start + len(each.vertices))
        # The logarithm of a number of mappings that there cannot be more than
        self.ceiling = sum(each.ceiling for each in components) + _ROUNDING * (len(steps) + len(self._links))
        self.program = Program(
            steps,
            self._links,
            self._tables.values,
            np.concatenate([each.vertices for each in components]),
            np.concatenate([[0], *(each.chances for each in components)]).cumsum(),
            evens,
            self._injective,
            self._domains.cycle_of[self._order],
            self._domains.interior,
            Spans(*map(for_kernel, self._members)),
        )

    def overlooked(self, places: int, risk: float) -> float:
        """The logarithm of the mappings that populations of so many places in all may have missed altogether."""
        return self.ceiling + max(roots.overlooked(places, risk) for roots in self._roots)

    def _roots_at(self, depth: int, reserved: Reservation) -> Roots:
        tables, row, lists = self._tables, self._steps[depth]["bound"], self._tables.lists
        reserved.grow(_ROOT_BYTES * int(np.count_nonzero(tables.values[row])))
        degrees = np.ones(lists.bound, np.int64)
        # The links were listed from the last depth up.
        for view in self._links["view"][(self._links["depth"] == depth) & (self._links["factor"] != NO_FACTOR)][-1:]:
            degrees = lists.end[lists.slots(view)] - lists.start[lists.slots(view)]
        return Roots(tables.values[row], tables.scales[row], degrees, self._firsts[depth], self._injective)
