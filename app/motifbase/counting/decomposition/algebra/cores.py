"""What is left of a small graph when the parts that hang from one vertex or one edge are taken off.

A graph is each vertex's neighbours, and a set of vertices a bit mask.
"""

from collections.abc import Iterator
from functools import lru_cache

from motifbase.counting.decomposition.algebra.shapes import vertices_of

Masks = tuple[int, ...]


def components(graph: Masks, among: int) -> Iterator[int]:
    while among:
        found, reached = 0, among & -among
        while fresh := reached & ~found:
            found |= (lowest := fresh & -fresh)
            reached |= graph[lowest.bit_length() - 1] & among
        yield found
        among &= ~found


def border(graph: Masks, part: int) -> int:
    """The vertices outside the part that it is joined to."""
    reached = 0
    for u in vertices_of(part):
        reached |= graph[u]
    return reached & ~part


@lru_cache(maxsize=1 << 12)
def core_of(graph: Masks, open: int) -> int:
    """Of a connected graph. It holds the first `open` vertices."""
    core, ends = (1 << len(graph)) - 1, (1 << open) - 1
    if open and len(list(components(graph, core & ~ends))) != 1:
        return ends
    # The vertices that each stands for, and the edges from which something hangs
    loads, eared = [1] * len(graph), set[int]()
    while choices := [
        (sum(loads[u] for u in vertices_of(part)), part, cut)
        for part, cut in _hanging(graph, core)
        if not part & ends and core & ~part != ends
        # The smaller side of an edge is the one that hangs, and a dense side is best left as the core.
        if cut.bit_count() == 1
        or (cut in eared and anchors_of(graph, part | cut))
        or 2 * part.bit_count() + 2 <= core.bit_count()
    ]:
        load, part, cut = min(choices)
        core &= ~part
        loads[cut.bit_length() - 1] += load
        eared.add(cut)
    return core


def is_clique(graph: Masks, core: int) -> bool:
    return all(graph[u] & core == core & ~(1 << u) for u in vertices_of(core))


def is_cycle(graph: Masks, core: int) -> bool:
    return all((graph[u] & core).bit_count() == 2 for u in vertices_of(core))


def anchors_of(graph: Masks, core: int) -> list[int]:
    """The vertices without which the core is a forest."""
    return [u for u in vertices_of(core) if not pruned(graph, core & ~(1 << u))]


def pruned(graph: Masks, part: int, kept: int = 0) -> int:
    """Without the trees that lead to no cycle and to no kept vertex."""
    while leaves := sum(1 << u for u in vertices_of(part & ~kept) if (graph[u] & part).bit_count() < 2):
        part &= ~leaves
    return part


def _hanging(graph: Masks, core: int) -> list[tuple[int, int]]:
    """Parts of the core, each with the vertex or the edge that it hangs from."""
    vertices = vertices_of(core)
    cuts = [1 << u | 1 << w for u in vertices for w in (u, *vertices_of(graph[u] & core & (1 << u) - 1))]
    sides = ((cut, list(components(graph, core & ~cut))) for cut in cuts)
    parts = [(part, cut) for cut, parts in sides if len(parts) > 1 or cut.bit_count() == 2 for part in parts]
    return [(part, cut) for part, cut in parts if border(graph, part) & core == cut]
