"""Whether two graphs are the same but for their ids: by cheap invariants first, and then by a search."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from motifbase.kernels.pausing import Pausable, Pause
from motifbase.model.arrays import GraphArrays, Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted, setting
from motifbase.model.queries.query import Mode
from motifbase.similarity.containment import first_copy
from motifbase.similarity.encoding import Encoded, encode, vertex_count
from motifbase.similarity.isomorphism import invariants
from motifbase.similarity.isomorphism.bliss_pool import BlissPool
from motifbase.similarity.isomorphism.canonical import canonical_labelling, reordered
from motifbase.similarity.isomorphism.invariants import Difference
from motifbase.symmetry.refinement import refine

Algorithm = Literal["auto", "canonical", "vf2", "ullmann", "paths"]


@dataclass(frozen=True)
class Isomorphism:
    isomorphic: bool
    mapping: dict[str, str] | None
    told_apart_by: Difference | None
    algorithm: str


def resolve(algorithm: Algorithm) -> str:
    """The search that follows the invariants."""
    return "canonical" if algorithm == "auto" else algorithm


def solve(
    left: GraphArrays, right: GraphArrays, algorithm: Algorithm, bliss: BlissPool, limits: Limits, deadline: Deadline
) -> Pausable[Isomorphism]:
    if difference := invariants.difference_in_outline(left, right):
        return Isomorphism(False, None, difference, "invariants")
    pair = encode([left, right], limits, deadline)
    colors = yield from _compare_invariants(pair, deadline)
    if isinstance(colors, str):
        return Isomorphism(False, None, colors, "invariants")

    yield Pause.LONG
    image: Int32s | None
    if algorithm == "auto" or algorithm == "canonical":
        image = _match_canonically(pair, colors, bliss, limits, deadline)
    elif vertex_count(left) == 0:
        image = np.zeros(0, np.int32)
    else:
        _require_pattern_size(left, algorithm, limits)
        # Between graphs of one size, an embedding of any injective mode is an isomorphism.
        mode: Mode = "inscribed" if algorithm == "paths" else "induced"
        image = yield from first_copy(left, right, colors, mode, limits, deadline, algorithm)
        yield Pause.LONG
    if image is None:
        return Isomorphism(False, None, "search", resolve(algorithm))
    return Isomorphism(True, pair.named(image), None, resolve(algorithm))


def find_isomorphism(pair: Encoded, bliss: BlissPool, limits: Limits, deadline: Deadline) -> Pausable[Int32s | None]:
    colors = yield from _compare_invariants(pair, deadline)
    if isinstance(colors, str):
        return None
    yield Pause.LONG
    return _match_canonically(pair, colors, bliss, limits, deadline)


def _compare_invariants(pair: Encoded, deadline: Deadline) -> Pausable[Difference | list[Int32s]]:
    """The first invariant that differs, or else both graphs' refined colors."""
    if difference := invariants.difference_in_structure(pair):
        return difference
    left = yield from refine(pair.graphs[0], deadline)
    yield Pause.LONG
    right = yield from refine(pair.graphs[1], deadline)
    return invariants.difference_in_colors(left, right) or [left.colors, right.colors]


def _match_canonically(
    pair: Encoded, colors: list[Int32s], bliss: BlissPool, limits: Limits, deadline: Deadline
) -> Int32s | None:
    """Each left vertex's image under an isomorphism, if there is one."""
    left, right = pair.graphs
    left_order = canonical_labelling(left, colors[0], False, bliss, limits, deadline).order
    right_order = canonical_labelling(right, colors[1], False, bliss, limits, deadline).order
    if not all(map(np.array_equal, reordered(left, left_order), reordered(right, right_order))):
        return None
    image = np.empty(len(left_order), np.int32)
    image[left_order] = right_order
    return image


def _require_pattern_size(graph: GraphArrays, algorithm: Algorithm, limits: Limits) -> None:
    for count, most, items in (
        (vertex_count(graph), limits.max_pattern_vertices, "vertices"),
        (len(graph.sources), limits.max_pattern_edges, "edges"),
    ):
        if count > most:
            raise TooLarge(
                f"Algorithm `{algorithm}` takes `left` as a pattern, which may have {most:,} {items}, not {count:,}."
                f" " + hinted("Use {algorithm=canonical}, or raise {}.", setting(f"max_pattern_{items}")),
                "pattern_too_large",
            )
