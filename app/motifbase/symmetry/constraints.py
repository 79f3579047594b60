"""Symmetry breaking: order constraints that leave one embedding of each class that a pattern's symmetries relate.

Full breaking puts each vertex above the rest of its orbit along a stabiliser chain (Grochow and Kellis, "Network motif
discovery using subgraph enumeration and symmetry-breaking"). Exploratory breaking keeps only a part of that.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted
from motifbase.model.pattern import Classes, OrderedPairs, Pattern
from motifbase.model.queries.query import SymmetryLevel
from motifbase.symmetry.automorphisms import Level, Symmetries
from motifbase.symmetry.exploratory import best_partition, first_uncovered, score


@dataclass(frozen=True)
class SymmetryConstraints:
    """No pair follows from the others of its list."""

    # The search order, and the stabiliser chain, which numbers the vertices by their place in it
    _order: Sequence[int] = field(compare=False, repr=False)
    _levels: Sequence[Level] = field(default=(), compare=False, repr=False)
    automorphisms: int = 1
    # Exactly one in `factor` of the embeddings meets `during`
    factor: int = 1
    # For the search to apply. Here a always comes before b in the search order.
    during: OrderedPairs = ()
    # What a complete mapping must also meet to be the one representative of its class
    after: OrderedPairs = ()
    # Exploratory only: the ordered partition, single vertices last, and whether it is proven that none scores more
    partition: Classes = ()
    optimal: bool = True

    def members(self) -> Int32s:
        """A row for each symmetry, the identity first: where it sends each position. Only for a small group."""
        order = np.array(self._order, np.int32)
        rows = np.arange(len(order), dtype=np.int32)[np.newaxis]
        generators: list[Int32s] = []
        for level in reversed(self._levels):
            generators += level.generators
            # One coset of the stabiliser for each vertex of the orbit
            cosets, reached = [rows], {level.vertex}
            for coset in cosets:
                for generator in generators:
                    if (image := int(generator[coset[0, level.vertex]])) not in reached:
                        reached.add(image)
                        cosets.append(generator[coset])
            rows = np.concatenate(cosets)
        return np.ascontiguousarray(order[rows[:, order.argsort()]])


def break_symmetry(
    pattern: Pattern,
    directed: bool,
    order: Sequence[int],
    level: SymmetryLevel,
    deadline: Deadline,
    marked: Collection[int] = (),
    given: Classes | None = None,
) -> SymmetryConstraints:
    """Constraints for a search that matches the pattern's positions in `order`. Raises TimedOut.

    Symmetries must also keep the `marked` positions among themselves. Inscribed mode marks its interior vertices,
    because an either-way edge counts for those as it is written, and so a symmetry could otherwise turn it round.
    A partition that is `given` takes the place of the best one, and is refused unless it is exploratory-equivalent.
    """
    if level != "exploratory" and _all_differ(pattern):
        return SymmetryConstraints(order)
    symmetries = Symmetries(pattern, directed, order, set(marked), deadline)
    classes, optimal = best_partition(symmetries) if level == "exploratory" else ((), True)
    if given is not None:
        best, classes = classes, _checked(given, symmetries, pattern, order)
        optimal &= score(classes) == score(best)
    base = [vertex for members in classes for vertex in members]
    levels = symmetries.chain(symmetries.whole, base)
    size = levels[0].group_size if levels else 1
    pairs = _chain_pairs(levels, order) if size > 1 else ()
    if level == "full":
        return SymmetryConstraints(order, levels, size, size, during=pairs)
    if level == "none":
        return SymmetryConstraints(order, levels, size, 1, after=pairs)
    alone = [(vertex,) for vertex in sorted(set(range(len(order))).difference(base))]
    partition = tuple(tuple(order[vertex] for vertex in members) for members in (*classes, *alone))
    during = dict.fromkeys(pair for members in partition for pair in pairwise(members))
    after = tuple(pair for pair in pairs if pair not in during)
    return SymmetryConstraints(order, levels, size, score(classes), tuple(during), after, partition, optimal)


def _checked(given: Classes, symmetries: Symmetries, pattern: Pattern, order: Sequence[int]) -> Classes:
    """By place in the order, and without the classes of one vertex that end it."""
    place = {u: depth for depth, u in enumerate(order)}
    classes = [tuple(sorted(place[u] for u in members)) for members in given]
    if (faulty := first_uncovered(symmetries, tuple(classes))) is not None:
        names = ", ".join(pattern.vertices[u].name for u in given[faulty])
        fixing = " that fix the earlier classes" * bool(faulty)
        raise InvalidInput(
            hinted(
                "{partition} is not exploratory-equivalent: the pattern's symmetries{} do not give every "
                "permutation of {{{}}}. Split that class, or leave the partition out.",
                fixing,
                names,
            ),
            "invalid_option",
        )
    while classes and len(classes[-1]) == 1:
        classes.pop()
    return tuple(classes)


def _all_differ(pattern: Pattern) -> bool:
    return len({(vertex.label, vertex.where, vertex.pins) for vertex in pattern.vertices}) == len(pattern.vertices)


def _chain_pairs(levels: Sequence[Level], order: Sequence[int]) -> OrderedPairs:
    """Orbits along a chain nest, so it is enough to put each vertex below the last level whose orbit holds it."""
    above = np.full(len(order), -1)
    for level in levels:
        own = above[level.vertex]
        above[level.orbit] = level.vertex
        above[level.vertex] = own
    return tuple((order[greater], order[lesser]) for lesser, greater in enumerate(above.tolist()) if greater >= 0)
