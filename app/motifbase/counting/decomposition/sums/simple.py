"""The simple sums: products of tables, and a pass along the edges.

A sum's *table* has a count for each vertex, for each entry of one link's lists, or, with nothing open, just one.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from motifbase.counting.decomposition.algebra.shapes import Shape
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, SymbolTable
from motifbase.counting.exact import Counts, reduced, times
from motifbase.graph.adjacency_lists import AdjacencyLists, span
from motifbase.graph.views.cache import ViewSet
from motifbase.kernels.bits import at, has, members
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.kernels.pausing import FUEL, Pausable, Pause
from motifbase.model.arrays import Int32s, Words

NO_WEIGHTS = np.empty(0)
# Costs are in partial mappings, as the plan's are. A piece is a few milliseconds of work.
ENTRY_COST, SUM_COST, _PIECE_COST = 0.1, 5_000, 200_000
_MOST_PIECES, _RUNS_PER_PIECE = 4096, 256
_OWNER_FUEL = 8


class Operands:
    """What the sums of one request read."""

    def __init__(self, symbols: SymbolTable, views: ViewSet) -> None:
        self.symbols, self.lists, self._view_of = symbols, views.lists, views.view_of
        self._vertices: dict[int, Int32s] = {}
        self._extents: dict[int, range] = {}

    def view(self, link: int) -> int:
        return self._view_of[self.symbols.relations[link]]

    def vertices(self, domain: int) -> Int32s:
        if domain not in self._vertices:
            symbols = self.symbols
            self._vertices[domain] = (
                members(symbols.rows[domain]) if domain else np.array(symbols.host.facts().numbers, np.int32)
            )
        return self._vertices[domain]

    def extent(self, link: int) -> range:
        """The positions in `lists.neighbors` that a table of the link's entries covers."""
        if link not in self._extents:
            slots = self.lists.slots(self.view(link))
            start, end = self.lists.start[slots], self.lists.end[slots]
            last = int(end.max(initial=0))
            self._extents[link] = range(int(start.min(initial=last, where=start < end)), last)
        return self._extents[link]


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

    def __init__(self, shape: Shape, inputs: Sequence["Sum"], cost: float) -> None:
        """`cost` is without that of the inputs."""
        self.shape, self.inputs, self.cost = shape, inputs, cost + SUM_COST
        # One for each coefficient
        self.shapes, self.pieces = [shape], pieces_for(self.cost)

    @cached_property
    def links(self) -> set[int]:
        """Those whose lists it reads."""
        return {self.shape.links[0][1]} if self.shape.open == 2 else set()

    def length(self, operands: Operands) -> int:
        return (
            len(operands.extent(self.shape.links[0][1]))
            if self.shape.open == 2
            else (1, operands.lists.bound)[self.shape.open]
        )

    def prepare(self, operands: Operands, tables: list[Counts]) -> Any:
        """What `add` takes, from the tables of the inputs."""
        return tables

    @abstractmethod
    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        """Add one piece's part to the table."""

    def share(self, piece: int, length: int) -> slice:
        return slice(length * piece // self.pieces, length * (piece + 1) // self.pieces)


class Product(Sum):
    """Of tables over the same vertices or entries. With nothing open, it is added up."""

    method = "product"

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        if given:
            part: Any = self.share(piece, len(given[0]))
            product = given[0][part]
        else:
            vertices = operands.vertices(self.shape.domains[0])
            product = np.ones(len(part := vertices[self.share(piece, len(vertices))]))
        with np.errstate(over="ignore", invalid="ignore"):
            for factor in given[1:]:
                product = product * factor[part] % modulus if modulus else product * factor[part]
            table[part if self.shape.open else 0] += product if self.shape.open else product.sum()
        yield Pause.SHORT


class Mixture(Sum):
    """Tables added up, each so many times."""

    method = "sum"

    def __init__(self, shape: Shape, parts: dict[Sum, int], cost: float) -> None:
        super().__init__(shape, list(parts), cost)
        self.parts = parts

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        part = self.share(piece, len(table))
        with np.errstate(over="ignore"):
            for each, factor in zip(given, self.parts.values(), strict=True):
                table[part] += factor * each[part]
        yield Pause.SHORT


class Along(Sum):
    """For each image of the open vertex, a sum over one of its lists."""

    method = "pass along the edges"

    def __init__(self, shape: Shape, far: int, of_vertex: Sum | None, of_edge: Sum | None, cost: float) -> None:
        super().__init__(shape, [each for each in (of_vertex, of_edge) if each], cost)
        self._link, self._has = shape.links[0][far], (bool(of_vertex), bool(of_edge))
        # A table is 0 outside its domain.
        self._far_domain = EVERY_VERTEX if of_vertex else shape.domains[far]
        self.links = {self._link}

    def add(
        self, piece: int, operands: Operands, given: Any, table: Counts, modulus: float, worker: Worker
    ) -> Pausable[None]:
        owners, view = operands.vertices(self.shape.domains[0]), operands.view(self._link)
        owners, domain = owners[self.share(piece, len(owners))], operands.symbols.rows[self._far_domain]
        of_vertex, of_edge = given[0] if self._has[0] else NO_WEIGHTS, given[-1] if self._has[1] else NO_WEIGHTS
        first = operands.extent(self._link).start if self._has[1] else 0
        worker.states += len(owners)
        while len(owners):
            owners = owners[
                _add_along(operands.lists, view, owners, domain, of_vertex, of_edge, first, table, modulus) :
            ]
            yield Pause.SHORT


@borrowing_kernel
def _add_along(
    lists: AdjacencyLists,
    view: int,
    owners: Int32s,
    domain: Words,
    of_vertex: Counts,
    of_edge: Counts,
    first_entry: int,
    table: Counts,
    modulus: float,
) -> int:
    """Returns how many owners are done."""
    done, fuel = 0, FUEL
    while done < len(owners) and fuel > 0:
        first, last = span(lists, view, owners[at(done)])
        total, counted = 0.0, 0
        if len(of_edge):
            for position in range(first, last):
                other = lists.neighbors[at(position)]
                weight = of_vertex[at(other)] if len(of_vertex) else 1.0
                total += times(weight, of_edge[at(position - first_entry)], modulus)
        elif len(of_vertex):
            for position in range(first, last):
                total += of_vertex[at(lists.neighbors[at(position)])]
        elif len(domain):
            for position in range(first, last):
                counted += has(domain, lists.neighbors[at(position)])
        else:
            counted, first = last - first, last
        table[at(owners[at(done)])] = reduced(total + counted, modulus)
        done, fuel = done + 1, fuel - _OWNER_FUEL - 2 * (last - first)
    return done
