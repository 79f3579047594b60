"""A bound for graphs that nearly coincide: delete a few edges or vertices from each, in every way.

Isomorphic remainders have equal hashes. So if no remainder of one graph has the hash of one of the other, they have no
common subgraph of that size. A hash that both have proves nothing, and is tried again with more rounds of refinement.
"""

from collections.abc import Iterator, Sequence
from math import comb

import numpy as np

from motifbase.kernels.pausing import EXHAUSTED, Pausable, Pause, new_registers, refuel
from motifbase.model.arrays import GraphArrays, Int64s
from motifbase.model.deadline import Deadline
from motifbase.model.limits import Limits
from motifbase.similarity.bounds.counting import edge_list
from motifbase.similarity.bounds.deletion_kernel import Deck, deal
from motifbase.similarity.encoding import Encoded, vertex_count
from motifbase.similarity.progress import Progress
from motifbase.similarity.schedule import Step
from motifbase.symmetry.colored_graph import ColoredGraph

_ROUNDS = (3, 12, 48)
# One remainder must take no more than a turn, and all of one size no more than minutes.
_MOST_CARD_WORK, _MOST_WORK = 2_000_000, 20_000_000_000
_MOST_DELETED = 12


def deletion_steps(
    graphs: Sequence[GraphArrays],
    pair: Encoded,
    shared_vertices: int | None,
    progress: Progress,
    limits: Limits,
    deadline: Deadline,
) -> list[Step]:
    """One step, or none if the graphs are too far apart.

    It deletes edges where a score counts them beside so many `shared_vertices`, and otherwise vertices.
    """
    of_vertices, base = shared_vertices is None, shared_vertices or 0
    sizes = [vertex_count(graph) if of_vertices else len(graph.sources) for graph in graphs]
    round_work = max(vertex_count(graph) + len(graph.sources) for graph in graphs)

    def is_worthwhile(rounds: int) -> bool:
        kept = progress.ceiling - base
        if progress.proven or max(sizes) - kept > _MOST_DELETED or rounds * round_work > _MOST_CARD_WORK:
            return False
        counts = [comb(size, kept) for size in sizes]
        return sum(counts) * rounds * round_work <= _MOST_WORK and 64 * min(counts) <= limits.memory.spare

    def lower_ceiling() -> Pausable[None]:
        decks = [_deck(graph, pair, of_vertices) for graph in pair.graphs]
        for rounds in _ROUNDS:
            while is_worthwhile(rounds):
                score = progress.ceiling
                if (yield from _share_a_hash(decks, score - base, rounds, deadline)):
                    break
                progress.refute(score)

    return [Step("deletions", lower_ceiling(), share=6)] if is_worthwhile(_ROUNDS[0]) else []


def _share_a_hash(decks: list[Deck], kept: int, rounds: int, deadline: Deadline) -> Pausable[bool]:
    fewer, more = sorted(decks, key=lambda deck: len(deck.is_chosen))
    parts = []
    for hashes in _hashes(fewer, kept, rounds, deadline):
        parts.append(hashes.copy())
        yield Pause.SHORT
    yield Pause.LONG
    known = np.sort(np.concatenate(parts))
    for hashes in _hashes(more, kept, rounds, deadline):
        if (known[known.searchsorted(hashes) % len(known)] == hashes).any():
            return True
        yield Pause.SHORT
    return False


def _hashes(deck: Deck, kept: int, rounds: int, deadline: Deadline) -> Iterator[Int64s]:
    deck, registers = deck._replace(chosen=np.arange(len(deck.is_chosen) - kept)), new_registers()
    hashes, status = np.empty(8192, np.int64), None
    while status != EXHAUSTED:
        deadline.check()
        refuel(registers)
        status = deal(deck, rounds, hashes, registers)
        yield hashes[: registers["written"]]


def _deck(graph: ColoredGraph, pair: Encoded, of_vertices: bool) -> Deck:
    edges, size = edge_list(graph, pair), len(graph.colors)
    numbers = np.arange(len(edges.near))
    items = (edges.near, edges.far) if of_vertices else (numbers, numbers)
    # Types lie far apart, because the kernel adds them to labels.
    types = [(own + 1) << 32 for own in (edges.near_types, edges.far_types)]
    return Deck(
        np.column_stack((edges.near, edges.far, *types, *items)),
        pair.labels[graph.colors].astype(np.int64),
        np.zeros(0, np.int64),
        np.zeros(size if of_vertices else len(numbers), np.bool_),
        *np.zeros((2, size), np.int64),
    )
