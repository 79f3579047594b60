"""Common induced subgraphs of two graphs: every maximal one, or one largest."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from motifbase.kernels.pausing import EXHAUSTED, Pause, refuel
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted
from motifbase.model.queries.query import Status
from motifbase.similarity.bounds.counting import in_common
from motifbase.similarity.common.koch import ExplicitKoch, pair_counts
from motifbase.similarity.common.koch_implicit import ImplicitKoch
from motifbase.similarity.common.largest import Largest
from motifbase.similarity.common.mappings import Mappings, MappingSearch, new_buffer, rows
from motifbase.similarity.common.mcsplit import McSplit
from motifbase.similarity.encoding import encode, require_same_directedness
from motifbase.similarity.isomorphism.bliss_pool import BlissPool
from motifbase.similarity.schedule import Report
from motifbase.symmetry.colored_graph import ColoredGraph

Algorithm = Literal["auto", "koch", "koch-implicit", "mcsplit"]

# A product of this many vertices is built within a second or so.
_QUICK_PRODUCT = 30_000


@dataclass(frozen=True)
class Parameters:
    connected: bool = True
    maximum: bool = False
    min_size: int = 1
    limit: int | None = None
    algorithm: Algorithm = "auto"

    def __post_init__(self) -> None:
        if self.algorithm == "mcsplit" and not self.maximum:
            raise InvalidInput(
                hinted(
                    "Algorithm `mcsplit` finds one largest common subgraph. Add {maximum=true}, or use "
                    "{algorithm=koch} or {algorithm=koch-implicit} to list every maximal one."
                ),
                "unsupported",
            )


class CommonSubgraphs:
    """A search that hands over its mappings a few milliseconds' worth at a time, until it has a `status`."""

    def __init__(
        self,
        left: GraphArrays,
        right: GraphArrays,
        parameters: Parameters,
        bliss: BlissPool,
        limits: Limits,
        deadline: Deadline,
    ) -> None:
        require_same_directedness(left, right)
        encoded = encode([left, right], limits, deadline)
        self.ids, (first, second) = encoded.ids, encoded.graphs
        self._parameters, self._deadline = parameters, deadline
        self._largest = in_common(first.colors, second.colors)
        self._min_size = max(1, parameters.min_size)
        self._buffer = new_buffer(self._largest)
        self._best = self._nothing = rows(self._buffer, 0, 0)

        self.algorithm = parameters.algorithm
        if self.algorithm == "auto":
            self.algorithm = _choose(first, second, parameters, limits)
        self._all_means = None
        if parameters.maximum and parameters.algorithm == "auto":
            self._all_means = Largest(
                (left, right), encoded, parameters.connected, self._min_size, bliss, limits, deadline
            )
        self._search = self._all_means or self._start(first, second, limits)
        self.status: Status | None = None
        self.count = self.states = 0
        self._finished = False

    @property
    def pause(self) -> Pause:
        """What the next call of `advance` is like."""
        return self._all_means.pause if self._all_means else Pause.SHORT

    @property
    def steps(self) -> list[Report] | None:
        """None where `algorithm` is the only one."""
        return list(self._all_means.schedule.reports.values()) if self._all_means else None

    def advance(self) -> Mappings:
        """Search on. Vertices are positions in `ids`."""
        buffer, registers, limit = self._buffer, self._search.registers, self._parameters.limit
        refuel(registers)
        if not self._exhausted() and limit != 0:
            self._finished = self._search.advance(buffer, self._min_size) == EXHAUSTED
        self.states += int(registers["states"])
        filled = int(registers["written"])
        if self._parameters.maximum and filled:
            sizes = np.diff(buffer.start[: filled + 1])
            self._best = rows(buffer, int(sizes.argmax()), int(sizes.argmax()) + 1)
            self._min_size = int(sizes.max()) + 1

        if self._exhausted():
            self.status = "complete"
        elif limit == 0:
            self.status = "limit"
        elif self._deadline.passed:
            self.status = "timeout"
        if self._parameters.maximum:
            found = self._best if self.status else self._nothing
        else:
            if limit is not None and self.count + filled >= limit + (self.status == "complete"):
                filled, self.status = limit - self.count, "limit"
            found = rows(buffer, 0, filled)
        self.count += len(found.start) - 1
        return found

    def _exhausted(self) -> bool:
        return self._finished or self._min_size > self._largest

    def _start(self, left: ColoredGraph, right: ColoredGraph, limits: Limits) -> MappingSearch:
        if self.algorithm == "koch-implicit":
            return ImplicitKoch(left, right, self._parameters.connected)
        search = McSplit if self.algorithm == "mcsplit" else ExplicitKoch
        return search(left, right, self._parameters.connected, self._largest, limits)


def _choose(left: ColoredGraph, right: ColoredGraph, parameters: Parameters, limits: Limits) -> Algorithm:
    if parameters.maximum:
        return "mcsplit"
    pairs = int(pair_counts(left, right).sum())
    # Without connectedness there is no frontier to keep the implicit search narrow.
    worthwhile = min(_QUICK_PRODUCT, _break_even(left, right, pairs)) if parameters.connected else _QUICK_PRODUCT
    # The product and its stack never take more than a byte for each two pairs, and a word of each row.
    fits = (pairs + 64) ** 2 <= limits.memory.spare
    return "koch" if pairs <= worthwhile and fits else "koch-implicit"


def _break_even(left: ColoredGraph, right: ColoredGraph, pairs: int) -> float:
    """The size of product up to which the explicit search is the quicker, as fitted on random graphs.

    At each state it pays for every vertex of the product, and the implicit search for every neighbour.
    """
    left_size, right_size = max(1, len(left.colors)), max(1, len(right.colors))
    degree = math.sqrt(len(left.adjacency.neighbors) / left_size * len(right.adjacency.neighbors) / right_size)
    # While a pair has fewer than one neighbour in the product, mappings stay small and building it is most of the work.
    product_degree = degree**2 * pairs / (left_size * right_size)
    return 80 * degree if product_degree < 1 else 400 + 40 * degree + 4 * degree**2
