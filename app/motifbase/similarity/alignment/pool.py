"""The large graph's vertices, sorted so that those which look like a given small vertex lie together."""

from typing import NamedTuple

import numpy as np

from motifbase.model.arrays import Int32s, Int64s
from motifbase.similarity.alignment.hashing import refined_hashes
from motifbase.similarity.alignment.overlap import Overlap, kinds
from motifbase.similarity.alignment.surroundings import HashedGraph
from motifbase.similarity.encoding import ranks

_HASH_BITS = 30


class Ranges(NamedTuple):
    """By small vertex: a range of places in the pool."""

    start: Int64s
    stop: Int64s


class Pool(NamedTuple):
    # By kind, then by descending degree, and then by refined hash
    vertices: Int32s
    # Those that a small vertex can be paired with, and among them those that also have its degree and refined hash
    same_kind: Ranges
    lookalikes: Ranges


def pool_of(overlap: Overlap, small: HashedGraph, large: HashedGraph) -> Pool:
    small_kinds, large_kinds = kinds(overlap)
    # Both graphs are ranked together, so that their keys can be compared.
    every_kind = np.concatenate((small_kinds, large_kinds)).astype(np.int64)
    degrees = np.concatenate([np.diff(each.graph.adjacency.offsets) for each in (small, large)])
    hashes = np.concatenate((refined_hashes(small), refined_hashes(large))) % (1 << _HASH_BITS)
    keys = ranks(((every_kind + 1) << 32) - degrees) << _HASH_BITS | hashes
    small_keys, large_keys = np.split(keys, [len(small_kinds)])

    vertices = np.argsort(large_keys, kind="stable").astype(np.int32)
    return Pool(vertices, _ranges(large_kinds[vertices], small_kinds), _ranges(large_keys[vertices], small_keys))


def _ranges(ascending: np.ndarray, wanted: np.ndarray) -> Ranges:
    return Ranges(ascending.searchsorted(wanted, "left"), ascending.searchsorted(wanted, "right"))
