"""The simple sums: products of tables, and a pass along the edges.

A sum's *table* has a count for each vertex, for each entry of one link's lists, or, with nothing open, just one.
A table of vertices ends with a 0, just after the last of its domain. Numbers follow degree, so that may be early.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from motifbase.counting.decomposition.algebra.shapes import Shape
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, SymbolTable
from motifbase.counting.exact import Counts, reduced, times
from motifbase.counting.running_sums import BLOCK, NOWHERE, new_sums, sum_block
from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.graph.views.cache import ViewSet
from motifbase.kernels.bits import at, has, members
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.kernels.pausing import FUEL, Pausable, Pause
from motifbase.matching.fetching.pages import Page, pages_of
from motifbase.matching.fetching.supply import ListSupply
from motifbase.model.arrays import Int32s, Words

NO_WEIGHTS = np.empty(0)
# Costs are in partial mappings, as the plan's are. A piece is a few milliseconds of work.
ENTRY_COST, SUM_COST, _PIECE_COST = 0.1, 5_000, 200_000
_MOST_PIECES, _RUNS_PER_PIECE = 4096, 256
_OWNER_FUEL = 8
# Other threads wait for the last piece of a pass, and to begin one costs little.
_PASS_FINENESS = 4
# Their products stay in the processor's cache.
_CELLS_AT_ONCE = 1 << 15


class Operands:
    """What the sums of one request read."""

    def __init__(self, symbols: SymbolTable, views: ViewSet | None, supply: ListSupply) -> None:
        """Without views, lists come only in `pages`, and tables of entries are empty."""
        self.symbols, self.views, self._supply = symbols, views, supply
        self._vertices: dict[int, Int32s] = {}
        self._extents: dict[int, range] = {}

    @property
    def lists(self) -> AdjacencyLists:
        assert self.views
        return self.views.lists

    def view(self, link: int) -> int:
        assert self.views
        return self.views.view_of[self.symbols.relations[link]]

    def pages(self, link: int, owners: Int32s, only_lengths: bool) -> Iterator[tuple[slice, Page]]:
        return pages_of(self._supply, self.symbols.relations[link], owners, only_lengths)

    def vertices(self, domain: int) -> Int32s:
        if domain not in self._vertices:
            symbols = self.symbols
            self._vertices[domain] = (
                members(symbols.rows[domain]) if domain else np.array(symbols.host.facts().numbers, np.int32)
            )
        return self._vertices[domain]

    def extent(self, link: int) -> range:
        """The positions in `lists.neighbors` that a table of the link's entries covers."""
        if not self.views:
            return range(0)
        if link not in self._extents:
            slots = self.lists.slots(self.view(link))
            start, end = self.lists.start[slots], self.lists.end[slots]
            last = int(end.max(initial=0))
            self._extents[link] = range(int(start.min(initial=last, where=start < end)), last)
        return self._extents[link]

    def table_length(self, shape: Shape) -> int:
        if shape.open == 2:
            return len(self.extent(shape.links[0][1]))
        return self.symbols.table_length(shape.domains[0]) if shape.open else 1


class Worker:
    """What one thread keeps from piece to piece."""

    def __init__(self) -> None:
        self.states = 0
        self.kept: dict[object, Any] = {}


def pieces_for(cost: float) -> int:
    return math.ceil(min(_MOST_PIECES, cost / _PIECE_COST))


def scattered_share(vertices: Int32s | range, piece: int, pieces: int) -> Int32s:
    """Short runs from all over, so that each piece has its share of hubs, and lists are still read in order."""
    run = 1 + len(vertices) // (_RUNS_PER_PIECE * pieces)
    places = (np.arange(piece * run, len(vertices), pieces * run)[:, np.newaxis] + np.arange(run)).ravel()
    places = places[places < len(vertices)]
    return (
        (vertices.start + vertices.step * places).astype(np.int32) if isinstance(vertices, range) else vertices[places]
    )


class Sum(ABC):
    # For /explain
    method: str
    # With nothing open: its table has a count for each of these, and is worth their sum with these coefficients
    coefficients: Sequence[int] = (1,)
    # Two pieces may add to the same count.
    scatters = False
    # What each thread needs beside the table, for each vertex number
    scratch_bytes = 0
    # It reads no lists, or each once and in order, so they need not all be at hand.
    can_page = False

    def __init__(self, shape: Shape, inputs: Sequence["Sum"], cost: float) -> None:
        """`cost` is without that of the inputs."""
        self.shape, self.inputs, self.cost = shape, inputs, cost + SUM_COST
        # Their tables lie end to end in its own.
        self.shapes, self.pieces = [shape], pieces_for(self.cost)

    @cached_property
    def links(self) -> set[int]:
        """Those whose lists it reads."""
        return {self.shape.links[0][1]} if self.shape.open == 2 else set()

    def length(self, operands: Operands) -> int:
        return sum(map(operands.table_length, self.shapes))

    def prepare(self, operands: Operands, tables: list[Counts]) -> Any:
        """What `add` takes, from the tables of the inputs."""
        return tables

    @abstractmethod
    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        """Add one piece's part to the table."""

    def on_page(self, owners: Int32s, page: Page, modulus: float) -> Counts:
        """Of a sum that has an edge open and `can_page`: its counts for the page's entries."""
        raise NotImplementedError

    def share(self, piece: int, length: int) -> slice:
        return slice(length * piece // self.pieces, length * (piece + 1) // self.pieces)


class Product(Sum):
    """Of tables over the same vertices or entries. With nothing open, it is added up."""

    method = "product"
    # Factors that have no table of their own. Their inputs follow the other factors.
    passes: Sequence["Along"] = ()

    def __init__(self, shape: Shape, factors: Sequence[Sum], cost: float) -> None:
        super().__init__(shape, factors, cost)
        self.can_page = shape.open < 2

    def absorb(self, passes: Sequence["Along"]) -> None:
        """These factors are worked out as it goes, and only where the product is not 0 already."""
        self.passes, factors = passes, [each for each in self.inputs if each not in passes]
        self.inputs = [*factors, *(source for each in passes for source in each.inputs)]
        self.links = self.links.union(*(each.links for each in passes))
        self.pieces += sum(each.pieces for each in passes)

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        factors = given[: len(given) - sum(len(each.inputs) for each in self.passes)]
        vertices = operands.vertices(self.shape.domains[0]) if self.passes or not factors else None
        share = self.share(piece, len(factors[0] if vertices is None else vertices))
        for first in range(share.start, share.stop, _CELLS_AT_ONCE):
            last, rest = min(share.stop, first + _CELLS_AT_ONCE), given[len(factors) :]
            cells: Any = slice(first, last) if vertices is None else vertices[first:last]
            product = factors[0][cells] if factors else np.ones(last - first)
            with np.errstate(over="ignore", invalid="ignore"):
                for factor in factors[1:]:
                    product = product * factor[cells] % modulus if modulus else product * factor[cells]
            for each in self.passes:
                yield from each.pass_along(cells, operands, rest[: len(each.inputs)], product, True, modulus, worker)
                rest = rest[len(each.inputs) :]
            with np.errstate(over="ignore"):
                table[cells if self.shape.open else 0] = product if self.shape.open else table[0] + product.sum()
        yield Pause.SHORT


class Mixture(Sum):
    """Tables added up, each so many times."""

    method, can_page = "sum", True

    def __init__(self, shape: Shape, parts: dict[Sum, int], cost: float) -> None:
        super().__init__(shape, list(parts), cost)
        self.parts = parts

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        part = self.share(piece, len(table))
        with np.errstate(over="ignore"):
            for each, factor in zip(given, self.parts.values(), strict=True):
                table[: len(each)][part] += factor * each[part]
        yield Pause.SHORT


class Along(Sum):
    """For each image of the open vertex, a sum over one of its lists."""

    method, can_page = "pass along the edges", True

    def __init__(self, shape: Shape, far: int, of_vertex: Sum | None, of_edge: Sum | None, cost: float) -> None:
        super().__init__(shape, [each for each in (of_vertex, of_edge) if each], cost)
        self._link, self._has = shape.links[0][far], (bool(of_vertex), bool(of_edge))
        # A table is 0 outside its domain.
        self._far_domain = EVERY_VERTEX if of_vertex else shape.domains[far]
        self.only_lengths = not self.inputs and self._far_domain == EVERY_VERTEX
        self.links, self.pieces = {self._link}, pieces_for(_PASS_FINENESS * self.cost)

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        owners = operands.vertices(self.shape.domains[0])
        return self.pass_along(owners[self.share(piece, len(owners))], operands, given, table, False, modulus, worker)

    def pass_along(
        self,
        owners: Int32s,
        operands: Operands,
        given: Any,
        out: Counts,
        multiplies: bool,
        modulus: float,
        worker: Worker,
    ) -> Pausable[None]:
        """`out` is its table or, if it `multiplies`, a product for each owner."""
        domain, of_vertex = operands.symbols.rows[self._far_domain], given[0] if self._has[0] else NO_WEIGHTS
        worker.states += len(owners)

        def add_up(page: Page, of_edge: Counts, first: int, out: Counts, multiplies: bool) -> Pausable[None]:
            done = 0
            while done < len(page.slots):
                done = _add_along(*page, done, domain, of_vertex, of_edge, first, out, multiplies, modulus, new_sums())
                yield Pause.SHORT

        if operands.views:
            of_edge, first = (given[-1], operands.extent(self._link).start) if self._has[1] else (NO_WEIGHTS, 0)
            yield from add_up(Page(operands.lists, operands.view(self._link), owners), of_edge, first, out, multiplies)
            return
        products = out if multiplies else np.ones(len(owners))
        for places, page in operands.pages(self._link, owners, self.only_lengths):
            of_edge = self.inputs[-1].on_page(owners[places], page, modulus) if self._has[1] else NO_WEIGHTS
            yield from add_up(page, of_edge, 0, products[places], True)
        if not multiplies:
            out[owners] = products


@borrowing_kernel
def _add_along(
    lists: AdjacencyLists,
    view: int,
    owners: Int32s,
    done: int,
    domain: Words,
    of_vertex: Counts,
    of_edge: Counts,
    first_entry: int,
    out: Counts,
    multiplies: bool,
    modulus: float,
    sums: Counts,
) -> int:
    """Takes and returns the number of owners done."""
    fuel, beyond, (low, high) = FUEL, len(of_vertex) - 1, NOWHERE
    while done < len(owners) and fuel > 0:
        if done & (BLOCK - 1) == 0 and not len(of_edge):
            low, high = sum_block(lists, view, owners, done, of_vertex, domain, sums)
        first, last = span(lists, view, owners[at(done)])
        total, counted = 0.0, 0
        if low <= first and last <= high:
            total = sums[at(last - low)] - sums[at(first - low)]
        elif multiplies and out[at(done)] == 0:
            last = first
        elif len(of_edge):
            for position in range(first, last):
                other = lists.neighbors[at(position)]
                weight = (
                    of_vertex[at(min(other, beyond))] if len(of_vertex) else has(domain, other) if len(domain) else 1.0
                )
                total += times(weight, of_edge[at(position - first_entry)], modulus)
        elif len(of_vertex):
            for position in range(first, last):
                total += of_vertex[at(min(lists.neighbors[at(position)], beyond))]
        elif len(domain):
            for position in range(first, last):
                counted += has(domain, lists.neighbors[at(position)])
        else:
            counted, first = last - first, last
        if multiplies:
            out[at(done)] = times(out[at(done)], total + counted, modulus)
        else:
            out[at(owners[at(done)])] = reduced(total + counted, modulus)
        done, fuel = done + 1, fuel - _OWNER_FUEL - 2 * (last - first)
    return done
