"""The canonical form: an order of the vertices under which isomorphic graphs become equal.

Color refinement places most vertices of most graphs. BLISS orders the rest, and sees only the edges that the colors
do not already imply.
"""

import hashlib
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import GraphArrays, Int32s, Int64s
from motifbase.model.atoms import STATE_MARK
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.similarity.encoding import Encoded, encode, ranks
from motifbase.similarity.isomorphism.bliss_pool import BlissPool, Labelling
from motifbase.symmetry.colored_graph import ColoredGraph, owners
from motifbase.symmetry.refinement import refine

# Raise these with any change that alters a digest. The second is for graphs with a charge, isotope or radical.
DIGEST_SCHEME, DIGEST_SCHEME_WITH_STATES = "c1", "c2"


@dataclass(frozen=True)
class CanonicalForm:
    digest: str
    # In decimal digits
    automorphisms: str
    # Ids ascend within an orbit, and orbits by their first id.
    orbits: list[list[str]]


def solve(graph: GraphArrays, bliss: BlissPool, limits: Limits, deadline: Deadline) -> Pausable[CanonicalForm]:
    encoded = encode([graph], limits, deadline)
    coloring = yield from refine(encoded.graphs[0], deadline)
    yield Pause.LONG
    labelling = canonical_labelling(encoded.graphs[0], coloring.colors, True, bliss, limits, deadline)
    digest = _digest(encoded, graph.directed, labelling.order)
    return CanonicalForm(digest, labelling.automorphisms, _named_orbits(encoded.ids[0], labelling))


def canonical_labelling(
    graph: ColoredGraph, colors: Int32s, with_group: bool, bliss: BlissPool, limits: Limits, deadline: Deadline
) -> Labelling:
    """`colors` are the refined ones. The orbits and the automorphism count hold only `with_group`."""
    cell_sizes = np.bincount(colors)[colors]
    placed, tied = np.flatnonzero(cell_sizes == 1), np.flatnonzero(cell_sizes > 1)
    if not len(tied):
        order = np.argsort(colors).astype(np.int32)
        return Labelling(order, order, "1")
    rest = bliss.label(_unexplained_part(graph, colors, cell_sizes), with_group, limits, deadline)
    order = np.concatenate((placed[np.argsort(colors[placed])], tied[rest.order]))
    orbits = np.concatenate((np.arange(len(placed)), len(placed) + rest.orbits))
    return Labelling(order.astype(np.int32), orbits.astype(np.int32), rest.automorphisms)


def reordered(graph: ColoredGraph, order: Int32s) -> list[np.ndarray]:
    """All that there is to the graph once its vertices are renumbered in this order."""
    position = np.empty(len(order), np.int64)
    position[order] = np.arange(len(order))
    near, far = position[owners(graph)], position[graph.adjacency.neighbors]
    once = near < far
    pairs = near[once] * len(order) + far[once]
    by_pair = np.argsort(pairs)
    return [graph.colors[order], pairs[by_pair], graph.adjacency.edges[once][by_pair]]


def _unexplained_part(graph: ColoredGraph, colors: Int32s, cell_sizes: Int64s) -> list[np.ndarray]:
    """The vertices that share a cell, without the edges that join every vertex of one cell to every one of another."""
    tied = cell_sizes > 1
    near, far = owners(graph), graph.adjacency.neighbors
    among_tied = tied[near] & tied[far]
    near, far, edge_colors = near[among_tied], far[among_tied], graph.adjacency.edges[among_tied]
    cell_pairs = ranks(colors[near].astype(np.int64) * len(colors) + colors[far])
    groups = ranks(cell_pairs * (edge_colors.max(initial=0) + 1) + edge_colors)
    possible = cell_sizes[near] * (cell_sizes[far] - (colors[near] == colors[far]))
    telling = np.bincount(groups)[groups] < possible
    number = np.cumsum(tied) - 1
    offsets = np.searchsorted(number[near[telling]], np.arange(tied.sum() + 1))
    return [colors[tied], offsets, number[far[telling]], edge_colors[telling]]


def _digest(encoded: Encoded, directed: bool, order: Int32s) -> str:
    texts = [text.encode() for text in encoded.label_texts]
    heading = np.array([directed, *map(len, texts)])
    digest = hashlib.sha256()
    colors, *edges = reordered(encoded.graphs[0], order)
    for part in (heading, *encoded.multisets, encoded.labels[colors], encoded.loops[colors], *edges):
        digest.update(len(part).to_bytes(8, "little"))
        digest.update(part.astype("<i8").data)
    digest.update(b"".join(texts))
    has_states = any(STATE_MARK in text for text in encoded.label_texts)
    return f"{DIGEST_SCHEME_WITH_STATES if has_states else DIGEST_SCHEME}-{digest.hexdigest()}"


def _named_orbits(ids: pa.Array, labelling: Labelling) -> list[list[str]]:
    by_id = pc.sort_indices(ids).to_numpy()
    orbit_of = np.empty(len(ids), np.int32)
    orbit_of[labelling.order] = labelling.orbits
    orbits: dict[int, list[str]] = {}
    for orbit, name in zip(orbit_of[by_id].tolist(), ids.take(by_id).to_pylist(), strict=True):
        orbits.setdefault(orbit, []).append(name)
    return list(orbits.values())
