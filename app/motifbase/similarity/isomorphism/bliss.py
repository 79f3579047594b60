"""Canonical labelling by BLISS (Junttila and Kaski, 2007). This is the only module that imports igraph.

BLISS cannot be interrupted, so this file runs as a program of its own, which bliss_pool.py starts and may end. It
imports nothing from Motifbase. Trees, twins and repeated components are folded first: BLISS is quadratic in them.
"""

import decimal
import math
import os
import pickle
import resource
import signal
import sys
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

# For each vertex, the color of its edge to each neighbour
Neighborhoods = list[dict[int, int]]
Color = tuple[int, int]

# BLISS's own default, "first smallest maximally connected cell". Digests depend on it.
SPLITTING = "fsm"
# Room for the interpreter and its libraries, beside what a search may use
OWN_BYTES = 256 << 20


class Component(NamedTuple):
    # Equal exactly for isomorphic components
    certificate: tuple[Any, ...]
    # In canonical order
    vertices: list[int]
    # Beside `vertices`: the position of the first in the same orbit
    orbits: Sequence[int]
    automorphisms: int


def label(
    colors: Sequence[int],
    offsets: Sequence[int],
    neighbors: Sequence[int],
    edge_colors: Sequence[int],
    with_group: bool,
) -> tuple[array, array, str]:
    """The vertices in canonical order; and `with_group`, a name for each one's orbit and the size of the group.

    The colors must be refined: vertices of one color have equal edges into every color.
    """
    adjacency = [dict(zip(neighbors[low:high], edge_colors[low:high], strict=True)) for low, high in pairwise(offsets)]
    peeled = _peel_leaves(colors, adjacency)
    gone = {leaf for cell in peeled for leaves in cell.values() for leaf in leaves}
    order, orbits, factors = _label_core(
        [v for v in range(len(colors)) if v not in gone], colors, adjacency, with_group
    )

    position = {vertex: place for place, vertex in enumerate(order)}
    for cell in reversed(peeled):
        orbit_under: dict[int, int] = {}
        for parent in sorted(cell, key=position.__getitem__):
            orbit = orbit_under.setdefault(orbits[position[parent]], len(order))
            for sibling, leaf in enumerate(cell[parent], 1):
                position[leaf] = len(order)
                order.append(leaf)
                orbits.append(orbit)
                factors.append(sibling)
    return order, orbits, _product(factors) if with_group else ""


def _peel_leaves(colors: Sequence[int], adjacency: Neighborhoods) -> list[dict[int, list[int]]]:
    """Cut off the trees that hang from the graph, one color at a time, and give each color's leaves by their parents.

    Refined colors already tell such trees apart, so leaves of one color and parent are interchangeable.
    """
    cells: dict[int, list[int]] = defaultdict(list)
    for vertex, color in enumerate(colors):
        cells[color].append(vertex)
    peeled = []
    waiting = sorted(cells)
    for color in waiting:
        around = adjacency[cells[color][0]]
        if len(around) == 1 and (parent_color := colors[next(iter(around))]) != color:
            by_parent = defaultdict(list)
            for leaf in cells[color]:
                parent, _ = adjacency[leaf].popitem()
                del adjacency[parent][leaf]
                by_parent[parent].append(leaf)
            peeled.append(dict(by_parent))
            waiting.append(parent_color)
    return peeled


def _label_core(
    core: list[int], colors: Sequence[int], unfolded: Neighborhoods, with_group: bool
) -> tuple[array, array, list[int]]:
    """As `label`, but with the factors of the group's size."""
    twins: dict[Any, list[int]] = defaultdict(list)
    for vertex in core:
        twins[colors[vertex], *unfolded[vertex], *unfolded[vertex].values()].append(vertex)
    classes = list(twins.values())
    folded = {members[0]: number for number, members in enumerate(classes)}
    adjacency = [{folded[far]: edge for far, edge in unfolded[first].items() if far in folded} for first in folded]
    folded_colors = [(colors[members[0]], len(members)) for members in classes]

    copies: dict[Any, list[Component]] = defaultdict(list)
    for vertices in _components(adjacency):
        component = _label_component(vertices, folded_colors, adjacency, with_group)
        copies[component.certificate].append(component)

    order, orbits = array("i"), array("i")
    factors = [factor for members in classes for factor in range(2, len(members) + 1)]
    for certificate in sorted(copies):
        first_orbit = len(order)
        for copy, component in enumerate(copies[certificate], 1):
            factors += (copy, component.automorphisms)
            for vertex, orbit in zip(component.vertices, component.orbits, strict=True):
                order.extend(classes[vertex])
                orbits.extend([first_orbit + orbit] * len(classes[vertex]))
    return order, orbits, factors


def _components(adjacency: Neighborhoods) -> Iterator[list[int]]:
    seen = [False] * len(adjacency)
    for root in range(len(adjacency)):
        if not seen[root]:
            seen[root], found = True, [root]
            for vertex in found:
                for neighbor in adjacency[vertex]:
                    if not seen[neighbor]:
                        seen[neighbor] = True
                        found.append(neighbor)
            yield found


def _label_component(vertices: list[int], colors: list[Color], adjacency: Neighborhoods, with_group: bool) -> Component:
    size = len(vertices)
    orbits: Sequence[int] = range(size)
    automorphisms = 1
    if len({colors[vertex] for vertex in vertices}) == size:
        ordered = sorted(vertices, key=colors.__getitem__)
    else:
        graph, plain_colors = _plain_graph(vertices, colors, adjacency)
        # igraph's versions differ on which way round a permutation reads, but agree on this use of it.
        graph.vs["was"] = range(len(plain_colors))
        permuted = graph.permute_vertices(graph.canonical_permutation(sh=SPLITTING, color=plain_colors))
        places = [place for place in permuted.vs["was"] if place < size]
        ordered = [vertices[place] for place in places]
        if with_group and (automorphisms := graph.count_automorphisms(sh=SPLITTING, color=plain_colors)) > 1:
            orbits = _orbits(graph.automorphism_group(sh=SPLITTING, color=plain_colors), places)
    position = {vertex: place for place, vertex in enumerate(ordered)}
    certificate = tuple(
        (colors[vertex], tuple(sorted((position[other], edge) for other, edge in adjacency[vertex].items())))
        for vertex in ordered
    )
    return Component(certificate, ordered, orbits, automorphisms)


def _plain_graph(vertices: list[int], colors: list[Color], adjacency: Neighborhoods) -> tuple[Any, list[int]]:
    """An undirected graph with colored vertices and the same symmetries.

    Between two vertex colors, edges of one color stay plain. Any other becomes a path through two vertices that name
    its color.
    """
    import igraph

    place = {vertex: number for number, vertex in enumerate(vertices)}
    pairs = [
        (near, far, edge, adjacency[far][near])
        for near in vertices
        for far, edge in adjacency[near].items()
        if (colors[near], near) < (colors[far], far)
    ]
    plain: dict[tuple[Color, Color], int] = {}
    for near, far, edge, back in pairs:
        if edge == back or colors[near] != colors[far]:
            ends = colors[near], colors[far]
            plain[ends] = min(edge, plain.get(ends, edge))

    plain_colors, edges = [colors[vertex] for vertex in vertices], []
    for near, far, edge, back in pairs:
        if plain.get((colors[near], colors[far])) == edge:
            edges.append((place[near], place[far]))
        else:
            edges += pairwise((place[near], len(plain_colors), len(plain_colors) + 1, place[far]))
            plain_colors += ((-1, edge), (-1, back))
    rank = {color: number for number, color in enumerate(sorted(set(plain_colors)))}
    return igraph.Graph(len(plain_colors), edges), [rank[color] for color in plain_colors]


def _orbits(generators: list[list[int]], places: list[int]) -> list[int]:
    first: dict[int, int] = {}
    for position, root in enumerate(places):
        if root not in first:
            first[root], found = position, [root]
            for place in found:
                fresh = {generator[place] for generator in generators if generator[place] not in first}
                first.update(dict.fromkeys(fresh, position))
                found += fresh
    return [first[place] for place in places]


def _product(factors: list[int]) -> str:
    """In decimal arithmetic, because printing a binary number of a million digits takes minutes."""
    with decimal.localcontext(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX):
        level = [decimal.Decimal(factor) for factor in factors if factor > 1] or [decimal.Decimal(1)]
        while len(level) > 1:
            level = [math.prod(level[i : i + 2], start=decimal.Decimal(1)) for i in range(0, len(level), 2)]
        return f"{level[0]:f}"


def _serve() -> None:
    """Answer pickled requests until the input ends. The answer is None when memory ran out."""
    # igraph would spend most of its start on importing these, for drawing and conversions.
    sys.modules.update(dict.fromkeys(("matplotlib", "numpy", "plotly", "cairo")))  # type: ignore[arg-type]
    import igraph  # noqa: F401

    sys.set_int_max_str_digits(0)
    # Several hard graphs at once must not crowd out the service's own threads.
    os.nice(5)
    requests, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a library prints must not end up among the answers.
    os.dup2(2, 1)
    while requests.peek(1):
        seconds, most_bytes, arrays, with_group = pickle.load(requests)
        # The alarm ends this process even if the service has died meanwhile.
        signal.alarm(seconds)
        ceiling = resource.getrlimit(resource.RLIMIT_DATA)[1]
        wanted = most_bytes + OWN_BYTES
        allowed = wanted if ceiling == resource.RLIM_INFINITY else min(wanted, ceiling)
        if sys.platform == "linux":
            resource.setrlimit(resource.RLIMIT_DATA, (allowed, ceiling))
        try:
            colors, offsets, neighbors, edge_colors = (memoryview(data).cast("q") for data in arrays)
            answer = label(colors, offsets, neighbors, edge_colors, with_group)
        except MemoryError:
            answer = None
        signal.alarm(0)
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
