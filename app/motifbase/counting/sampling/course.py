"""What the kernel follows for one pattern: an order of its vertices, their tables, and the roots of its components."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motifbase.counting.sampling.tables import LEAST_LOG, Bound, Factor, Tables
from motifbase.matching.candidates.bitmaps import Domains
from motifbase.matching.candidates.constraints import PatternConstraints
from motifbase.model.arrays import Int32s, Spans, Words, for_kernel
from motifbase.model.memory import Reservation

# Of a population, the part that does not go by the bounds
EVEN_SHARE = 0.3
NO_FACTOR = -1
# So many roots may hold much of a count between them, as in a clique. Samples should have met them so often.
_GROUP, _VISITS = 16, 2
# Of the logarithm of a bound, for each table in it
_ROUNDING = 1e-6
_ROOT_BYTES = 24
_NO_MEMBERS = Spans(np.empty(0, np.int32), np.empty(0, np.int32))
# A root's class is the number of halvings that bring the greatest bound down to its own.
_CLASSES = 2 - math.floor(LEAST_LOG / math.log(2))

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
        self._steps, self._firsts, links = np.zeros(size, STEP), list[int](), list[tuple[int, int, int]]()
        factors: list[list[int]] = [[] for _ in order]
        for depth in reversed(range(size)):
            bound = tables.row(Bound(int(domains.row_of[order[depth]]), tuple(sorted(factors[depth]))))
            codes = {earlier: code for earlier, code in enumerate(table[:depth, depth].tolist()) if code}
            self._steps[depth] = bound, len(links), len(links) + len(codes), 0, 0
            parents = sum(code > 0 for code in codes.values())
            self._firsts += [depth] * (not parents)
            for earlier, code in sorted(codes.items(), key=lambda link: link[1] < 0):
                view = views[abs(code) - 1]
                factor = tables.row(Factor(bound, view, parents)) if code > 0 else NO_FACTOR
                factors[earlier] += [factor] * (code > 0)
                links.append((earlier, view, factor))
        self._links = np.array(links, LINK)

    def compile(self, reserved: Reservation) -> None:
        tables, steps, start = self._tables, self._steps, 0
        rows = steps["bound"][self._firsts]
        reserved.grow(_ROOT_BYTES * sum(int(np.count_nonzero(tables.values[row])) for row in rows))
        components = [_Roots(tables.values[row], tables.scales[row]) for row in rows]
        evens = np.zeros((len(steps), _CLASSES))
        for depth, each in zip(self._firsts, components, strict=True):
            evens[depth] = each.evens
            steps[depth]["first_root"], steps[depth]["stop_root"] = start, (start := start + len(each.vertices))
        # The logarithm of a number of embeddings that there cannot be more than
        self.ceiling = sum(each.ceiling for each in components) + _ROUNDING * (len(steps) + len(self._links))
        self._ranks = [rank for each in components for rank in each.ranks]
        self.program = Program(
            steps,
            self._links,
            tables.values,
            np.concatenate([each.vertices for each in components]),
            np.concatenate([[0], *(each.chances for each in components)]).cumsum(),
            evens,
            self._injective,
            self._domains.cycle_of[self._order],
            self._domains.interior,
            Spans(*map(for_kernel, self._members)),
        )

    def overlooked(self, places: int) -> float:
        """The logarithm of what a group of roots may hold that populations of so many places in all may have missed."""
        shares = [share for chance, share in self._ranks if places * chance * _GROUP < _VISITS]
        return self.ceiling + max(shares, default=-math.inf)


class _Roots:
    """The candidates of a component's first vertex.

    Their even measure falls with the root of their rank by bound. So the few that could hold much are met early, even
    beside a hub whose bound dwarfs theirs, and the last get half of an equal share.
    """

    def __init__(self, bounds: np.ndarray, scale: float) -> None:
        self.vertices = np.flatnonzero(bounds).astype(np.int32)
        bounds = bounds[self.vertices].astype(np.float64)
        total, classes = max(1.0, bounds.sum()), 1 - np.frexp(bounds)[1]
        sizes = np.bincount(classes, minlength=_CLASSES)
        evens = np.maximum(1, sizes.cumsum()) ** -0.5
        evens /= max(1.0, sizes @ evens)
        self.ceiling, self.evens = scale + math.log(total), evens
        self.chances = EVEN_SHARE * evens[classes] + (1 - EVEN_SHARE) * bounds / total
        # For each class: the least chance in it, and the logarithm of the share of the ceiling that a group has
        self.ranks = [
            (EVEN_SHARE * even + (1 - EVEN_SHARE) * least, math.log(2 * least * min(size, _GROUP)))
            for size, even, least in zip(sizes, evens, 0.5 ** np.arange(_CLASSES) / total, strict=True)
            if size
        ]
