"""The homomorphisms of a tree, for each image of its root.

    ways(u, v) = the product, over u's children w, of the sum of ways(w, x) over the candidates x in v's list

Each is worked out once, and only if a root that was asked for leads to it, so the work is at most one pass over the
host's edges for each edge of the tree. Where the tree has bundles, x counts once for each way to choose their edges.
"""

from collections.abc import Iterable

import numpy as np

from motifbase.counting.exact import Counts
from motifbase.counting.running_sums import BLOCK, NOWHERE, new_sums, sum_block
from motifbase.counting.weighing import EntryWeights, bundles_of
from motifbase.graph.adjacency_lists import span
from motifbase.kernels.bits import add, are_members, at, has, members, row_of, words_for
from motifbase.kernels.compilation import borrowing_kernel
from motifbase.kernels.pausing import FUEL, Pausable, Pause
from motifbase.matching.candidates.bitmaps import ANYWHERE
from motifbase.matching.candidates.domains import find_domains
from motifbase.matching.candidates.search_space import resident_views
from motifbase.matching.fetching.pages import Page, pages_of
from motifbase.matching.problem import Problem
from motifbase.model.arrays import Bools, Int32s, Int64s, Words

_NO_WAYS, _ANY_VERTEX = np.empty(0, np.int64), np.empty(0, np.uint64)
_OWNERS_AT_ONCE, _FEW_ROOTS = 1 << 17, 1 << 10
# The database gives lists several times faster in order. Once this share has been wanted, all the rest are read so.
_SHARE_BEFORE_SWEEP = 1 / 8
_OWNER_FUEL = 8
_MOST_WAYS = 2.0**62


class Tree:
    """Of a problem whose pattern is one, with vertex 0 as its root. Threads may share it."""

    def __init__(self, problem: Problem) -> None:
        host, constraints, domains = problem.host, problem.constraints, find_domains(problem, by_degree=False)
        self.problem, self.children = problem, {0: constraints.neighbors[0]}
        for u in (order := [0]):
            order += self.children[u]
            self.children |= {w: [x for x in constraints.neighbors[w] if x != u] for w in self.children[u]}
        self.domains = [_ANY_VERTEX if row == ANYWHERE else domains.rows[row] for row in domains.row_of]
        self._relations = {
            w: constraints.relations[constraints.table[u, w] - 1] for u in order for w in self.children[u]
        }
        self._views = {
            w: resident_views(host, [r], problem.resources, problem.deadline) for w, r in self._relations.items()
        }
        self._supply, bundles = problem.resources.supply(host), bundles_of(problem.match, host.info.directed)
        self.weights = {
            w: EntryWeights(host, bundles[u, w], problem.deadline)
            for u in order
            for w in self.children[u]
            if (u, w) in bundles
        }

    def pages(self, child: int, owners: Int32s) -> Iterable[tuple[slice, Page]]:
        """A child's images, for ascending images of its parent."""
        if resident := self._views[child]:
            return [(slice(None), Page(resident.lists, resident.view_of[self._relations[child]], owners))]
        only_lengths = not (self.children[child] or len(self.domains[child]) or child in self.weights)
        return pages_of(self._supply, self._relations[child], owners, only_lengths)


class TreeCounter:
    """One thread's. Counts are int64 for as long as they fit, and then Python's integers."""

    mappings = 0

    def __init__(self, tree: Tree) -> None:
        bound, inner = tree.problem.host.info.number_bound, [u for u, children in tree.children.items() if children]
        self._reserved = tree.problem.resources.reserve(8 * bound * len(inner))
        self._tree, self._bound, self.states, self._last_root = tree, bound, 0, -1
        self._ways = {u: np.zeros(bound, np.int64) for u in inner}
        self._asked, everyone = dict.fromkeys(inner, 0), np.full(words_for(bound), np.iinfo(np.uint64).max)
        everyone[-1:] >>= np.uint64(-bound % 64)
        self._unknown = {u: (tree.domains[u] if len(tree.domains[u]) else everyone).copy() for u in inner}

    def ways(self, roots: Int32s) -> Pausable[np.ndarray]:
        if len(roots) > _FEW_ROOTS and roots[0] > self._last_root and (roots[1:] > roots[:-1]).all():
            # Roots that come in order come once, so nothing need be remembered.
            self._last_root = roots[-1]
            self.states += len(roots)
            return (yield from self._products(0, roots))
        yield from self._work_out(0, row_of(roots, self._bound))
        return self._ways[0].take(roots)

    def _work_out(self, u: int, wanted: Words) -> Pausable[None]:
        wanted &= self._unknown[u]
        if self._is_worth_a_sweep(u, wanted):
            wanted = self._unknown[u].copy()
        self._unknown[u] ^= wanted
        vertices = members(wanted)
        self.states += len(vertices)
        for first in range(0, len(vertices), _OWNERS_AT_ONCE):
            owners = vertices[first : first + _OWNERS_AT_ONCE]
            products = yield from self._products(u, owners)
            self._ways[u] = self._ways[u].astype(np.result_type(self._ways[u], products), copy=False)
            self._ways[u][owners] = products

    def _is_worth_a_sweep(self, u: int, wanted: Words) -> bool:
        if self._tree.problem.host.in_memory:
            return False
        self._asked[u] += int(np.bitwise_count(wanted).sum())
        return self._asked[u] > _SHARE_BEFORE_SWEEP * self._bound

    def _products(self, u: int, owners: Int32s) -> Pausable[np.ndarray]:
        products = np.ones(len(owners), np.int64)
        for child in self._tree.children[u]:
            parts = []
            for places, choices in self._tree.pages(child, owners):
                yield from self._reach(choices, child, part := products[places])
                if child in self._tree.weights:
                    parts.append((yield from self._weighed(part, choices, child, owners[places])))
                else:
                    parts.append((yield from self._multiplied(part, choices, child)))
            products = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return products

    def _reach(self, choices: Page, child: int, products: np.ndarray) -> Pausable[None]:
        if child in self._unknown and self._unknown[child].any():
            reached, alive, done = np.zeros_like(self._unknown[child]), products != 0, 0
            while done < len(products):
                done = _mark_neighbors(choices, done, alive, reached)
                yield Pause.SHORT
            yield from self._work_out(child, reached)

    def _weighed(self, products: np.ndarray, choices: Page, child: int, owners: Int32s) -> Pausable[np.ndarray]:
        """As if all entries had the usual weight, and then with what the others have more."""
        weights, domain = self._tree.weights[child], self._tree.domains[child]
        sums = yield from self._multiplied((products != 0) * weights.usual, choices, child)
        places, positions, own = weights.at(owners, *choices)
        images = choices.lists.neighbors[positions]
        ways = self._ways[child][images] if child in self._ways else are_members(domain, images) if len(domain) else 1
        most = int(sums.max()) + len(own) * int(own.max(initial=0)) * int(np.max(ways, initial=1))
        dtype = object if (1 + most) * int(products.max(initial=1)) > _MOST_WAYS else np.int64
        np.add.at(sums := sums.astype(dtype), places, (own - weights.usual).astype(dtype) * np.asarray(ways, dtype))
        return products.astype(dtype) * sums

    def _multiplied(self, products: np.ndarray, choices: Page, child: int) -> Pausable[np.ndarray]:
        ways, domain, done = self._ways.get(child, _NO_WAYS), self._tree.domains[child], 0
        while done < len(products) and object not in (ways.dtype, products.dtype):
            before, done = done, _multiply(choices, done, ways, domain, products, new_sums())
            products = products.astype(object) if done == before else products
            yield Pause.SHORT
        if done < len(products):
            products = products.astype(object, copy=False)
        lists, slots = choices.lists, choices.lists.slots(choices.view_number)
        for place, owner in enumerate(choices.slots[done:], done):
            first, last = int(lists.start[slots][owner]), int(lists.end[slots][owner])
            images = lists.neighbors[first:last]
            images = images[are_members(domain, images)] if len(domain) else images
            products[place] *= sum(ways[images].tolist()) if len(ways) else len(images) if len(domain) else last - first
            yield Pause.SHORT
        return products


@borrowing_kernel
def _mark_neighbors(choices: Page, done: int, alive: Bools, reached: Words) -> int:
    """Takes and returns the number of owners done."""
    lists, fuel = choices.lists, FUEL
    while done < len(alive) and fuel > 0:
        if alive[at(done)]:
            first, last = span(lists, choices.view_number, choices.slots[at(done)])
            for position in range(first, last):
                add(reached, lists.neighbors[at(position)])
            fuel -= last - first
        done, fuel = done + 1, fuel - _OWNER_FUEL
    return done


@borrowing_kernel
def _multiply(choices: Page, done: int, ways: Int64s, domain: Words, products: Int64s, sums: Counts) -> int:
    """With no `ways`, each member of the domain counts 1. It stops before an owner whose product might not fit."""
    lists, fuel, covered = choices.lists, FUEL, NOWHERE
    while done < len(products) and fuel > 0:
        if done & (BLOCK - 1) == 0:
            covered = sum_block(lists, choices.view_number, choices.slots, done, ways, domain, sums)
        first, last = span(lists, choices.view_number, choices.slots[at(done)])
        is_covered = covered[0] <= first and last <= covered[1]
        if is_covered or products[at(done)]:
            total = high = np.uint64(0)
            if is_covered:
                total = np.uint64(np.int64(sums[at(last - covered[0])] - sums[at(first - covered[0])]))
            elif len(ways):
                for position in range(first, last):
                    total += np.uint64(ways[at(lists.neighbors[at(position)])])
                    high |= total
            elif len(domain):
                for position in range(first, last):
                    total += np.uint64(has(domain, lists.neighbors[at(position)]))
            else:
                total, first = np.uint64(last - first), last
            if high >> np.uint64(63) or np.float64(np.int64(total)) * products[at(done)] > _MOST_WAYS:
                break
            products[at(done)] *= np.int64(total)
            fuel -= 2 * (last - first)
        done, fuel = done + 1, fuel - _OWNER_FUEL
    return done
