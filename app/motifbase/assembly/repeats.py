"""The properties of vertices and edges that are listed more than once: what can be joined, and what is lost."""

import json
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.assembly.edge_ends import unpack
from motifbase.assembly.staging import CHUNK_ROWS, PropertySpool
from motifbase.model.arrays import Bools, Int32s, Int64s


class Loss(NamedTuple):
    # A vertex's id, or an edge's ends
    ids: tuple[str, ...]
    # None for the label
    property: str | None
    kept: Any
    lost: Any


class Joined(NamedTuple):
    numbers: Int32s
    properties: pa.Array
    losses: list[Loss]


def join_vertices(spool: PropertySpool, declared: Int32s, is_repeated: Bools, ids: pa.Array) -> Joined:
    """The properties of each repeated vertex. Where its rows disagree, the first has its way."""
    chunks = list(spool.among(is_repeated)) if is_repeated.any() else []
    numbers = declared[np.concatenate([np.zeros(0, np.int64), *(rows for rows, _ in chunks)])]
    texts = pa.concat_arrays([pa.array([], pa.large_string()), *(texts for _, texts in chunks)])
    order = np.argsort(numbers, kind="stable")
    distinct, starts = np.unique(numbers[order], return_index=True)
    bounds, joined, losses = np.append(starts, len(order)), [texts[:0]], list[Loss]()
    for first in range(0, len(distinct), CHUNK_ROWS):
        some = bounds[first : first + CHUNK_ROWS + 1]
        rows, objects = texts.take(order[some[0] : some[-1]]).to_pylist(), []
        for number, (start, end) in enumerate(pairwise((some - some[0]).tolist()), first):
            different = list(dict.fromkeys(rows[start:end]))
            if not losses and len(different) > 1 and (conflict := _conflict(different)):
                losses.append(Loss((ids[distinct[number]].as_py(),), *conflict))
            # Of equal names, jsonb keeps the last.
            objects.append("{" + ",".join(filter(None, (text[1:-1] for text in reversed(different)))) + "}")
        joined.append(pa.array(objects, pa.large_string()))
    return Joined(distinct, pa.concat_arrays(joined), losses)


def edge_losses(spool: PropertySpool, order: Int64s, stays: Bools, ends: Int64s, ids: pa.Array) -> list[Loss]:
    """The first value that merging loses. `order` puts equal edges together, and `stays` marks the first of each."""
    in_run = ~stays
    in_run[:-1] |= ~stays[1:]
    runs, is_first = np.full(len(order), -1, np.int32), np.zeros(len(order), np.bool_)
    runs[order[in_run]] = np.cumsum(stays[in_run]) - 1
    is_first[order[stays & in_run]] = True
    # The text of each run's first edge, which comes before the others
    kept = np.full(runs.max() + 1, "{}", object)
    for rows, texts in spool.among(runs >= 0):
        coded = texts.dictionary_encode()
        values = np.array(coded.dictionary.to_pylist(), object)[coded.indices.to_numpy()]
        kept[runs[rows[is_first[rows]]]] = values[is_first[rows]]
        for at in np.flatnonzero(kept[runs[rows]] != values):
            first, later = json.loads(kept[runs[rows[at]]]), json.loads(values[at])
            for name, value in later.items():
                if value is not None and not _is_same(first.get(name), value):
                    pair = tuple(ids[end[0]].as_py() for end in unpack(ends[rows[at : at + 1]]))
                    return [Loss(pair, name, first.get(name), value)]
    return []


def _conflict(texts: list[str]) -> tuple[str, Any, Any] | None:
    kept: dict[str, Any] = {}
    for text in texts:
        for name, value in json.loads(text).items():
            if not _is_same(kept.setdefault(name, value), value) and value is not None:
                return name, kept[name], value
    return None


def _is_same(one: Any, other: Any) -> bool:
    return one == other and isinstance(one, bool) == isinstance(other, bool)
