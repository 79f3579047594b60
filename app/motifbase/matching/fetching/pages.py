"""For a pass along lists that are not all at hand: it reads them in order, a page at a time, and keeps none."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from motifbase.graph.adjacency_lists import AdjacencyLists
from motifbase.graph.views.relations import SUCCESSORS, Relation, plain_relations
from motifbase.matching.fetching.lengths import cut
from motifbase.matching.fetching.reading import read_lists
from motifbase.matching.fetching.supply import ListSupply
from motifbase.model.arrays import Int32s, Int64s

_NO_HUBS, _NO_ENTRIES = np.empty((0, 0, 0), np.uint64), np.empty(0, np.int32)


class Page(NamedTuple):
    """The lists of some vertices."""

    lists: AdjacencyLists
    view_number: int
    # Where each one's list is in that view
    slots: Int32s


def pages_of(
    supply: ListSupply, relation: Relation, owners: Int32s, only_lengths: bool
) -> Iterator[tuple[slice, Page]]:
    """Each with its places among the owners, which ascend. With `only_lengths`, a page may lack its entries."""
    host, plain = supply.host, relation._replace(apart=False)

    def page(offsets: Int64s, neighbors: Int32s) -> Page:
        lists = AdjacencyLists(offsets[:-1], offsets[1:], neighbors, _NO_HUBS, host.info.number_bound, True)
        return Page(lists, 0, np.arange(len(offsets) - 1, dtype=np.int32))

    if only_lengths and plain in plain_relations(host.info.directed):
        facts, lengths = host.facts(owners), np.zeros(len(owners) + 1, np.int64)
        others = facts.out_degrees if plain == SUCCESSORS else facts.in_degrees
        lengths[owners.searchsorted(facts.numbers) + 1] = others if relation.apart else others + (facts.loops > 0)
        yield slice(None), page(lengths.cumsum(), _NO_ENTRIES)
        return
    most = supply.at_once
    for run in cut(range(len(owners)), supply.lengths.of([relation], owners, most), most, len(owners)):
        [(offsets, neighbors, _)] = read_lists(host, [relation], owners[places := slice(run.start, run.stop)])
        yield places, page(offsets, neighbors)
