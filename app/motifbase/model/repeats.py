"""Which rows with the same ends and label are one edge, and whether the others make a multigraph.

Bare repeats of a link are one edge, and so are the two directions of an undirected edge with equal properties. Any
other repeat is an edge of its own, unless the graph is said to be no multigraph.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.model.arrays import Bools, Int32s, Int64s
from motifbase.model.messages import hinted


class EdgeRows(NamedTuple):
    # Equal for rows with the same ends, in an undirected graph either way round
    ends: Int64s
    labels: Int32s | None
    # Whether a row is more than a link: it carries properties, or its format means it as an edge of its own
    is_distinct: Bools
    # Whether a row lists an undirected edge backwards
    is_turned: Bools
    # Of the rows that a mask chooses, those that have properties: their numbers and JSON objects, in chunks
    properties: Callable[[Bools], Iterable[tuple[Int64s, pa.Array]]]


class Merging(NamedTuple):
    kept: Bools
    multigraph: bool
    # The rows that only a multigraph would have kept
    lost: Bools

    def warning(self, ends_of: Callable[[int], tuple[Any, Any]]) -> str | None:
        count = np.count_nonzero(self.lost)
        return warning_of_lost(int(count), *ends_of(int(self.lost.argmax()))) if count else None


def warning_of_lost(count: int, source: Any, target: Any) -> str:
    rows = "1 row was" if count == 1 else f"{count:,} rows were"
    return (
        f"{rows} left out, with any properties, for repeating the ends and label of an earlier edge, such as that "
        f"from {source!r:.60} to {target!r:.60}. " + hinted("Use {multigraph=true} to keep every row.")
    )


def merge_edges(rows: EdgeRows, multigraph: bool | None) -> Merging:
    """`multigraph` is what the request or the file says. The first row of each link always stays."""
    nothing = np.zeros(len(rows.ends), np.bool_)
    if multigraph:
        return Merging(~nothing, True, nothing)
    links, is_first = _links(rows)
    if is_first.all():
        return Merging(is_first, False, nothing)
    counts = _any_of_link(links, rows.is_distinct)
    is_parallel = counts & ~is_first & ~_second_directions(rows, links, counts)
    if multigraph is None:
        return Merging(is_first | is_parallel, bool(is_parallel.any()), nothing)
    return Merging(is_first, False, is_parallel & rows.is_distinct)


def merge_python_edges(
    sources: np.ndarray,
    targets: np.ndarray,
    labels: Int32s | None,
    directed: bool,
    multigraph: bool | None,
    has_properties: Bools,
    properties_at: Callable[[Int64s], Iterable[dict[str, Any]]],
) -> Merging:
    """For ends that are numbered, and properties that are Python's objects."""

    def properties(wanted: Bools) -> Iterator[tuple[Int64s, pa.Array]]:
        numbers = np.flatnonzero(wanted & has_properties)
        yield numbers, pa.array([json.dumps(each, default=repr) for each in properties_at(numbers)], pa.large_string())

    is_turned = (sources > targets) & (not directed)
    ends = np.where(is_turned, targets, sources).astype(np.int64) << 32 | np.where(is_turned, sources, targets)
    return merge_edges(EdgeRows(ends, labels, has_properties, is_turned, properties), multigraph)


def starts_of_runs(values: np.ndarray) -> Bools:
    starts = np.ones(len(values), np.bool_)
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts


def _links(rows: EdgeRows) -> tuple[Int32s, Bools]:
    """For each row, a number that it shares with those of the same ends and label, and whether it is their first."""
    order = np.argsort(rows.ends) if rows.labels is None else np.lexsort((rows.labels, rows.ends))
    starts = starts_of_runs(rows.ends[order])
    if rows.labels is not None:
        starts |= starts_of_runs(rows.labels[order])
    links, is_first = np.empty(len(order), np.int32), np.zeros(len(order), np.bool_)
    links[order] = np.cumsum(starts, dtype=np.int32)
    # The quickest sort is not stable.
    is_first[np.minimum.reduceat(order, np.flatnonzero(starts))] = True
    return links, is_first


def _any_of_link(links: Int32s, holds: Bools) -> Bools:
    found = np.zeros(len(links) + 1, np.bool_)
    found[links[holds]] = True
    return found[links]


def _second_directions(rows: EdgeRows, links: Int32s, among: Bools) -> Bools:
    """The later row of each pair that lists one edge both ways. No row is in two pairs."""
    is_single, is_second = among.copy(), np.zeros(len(links), np.bool_)
    # Equal properties are nearly always spelt alike, so few need parsing.
    for spelling in (str, _canonical):
        is_single &= _any_of_link(links, is_single & rows.is_turned) & _any_of_link(links, is_single & ~rows.is_turned)
        if not is_single.any():
            break
        digests = np.zeros(len(links), np.int64)
        for numbers, texts in rows.properties(is_single):
            coded = texts.dictionary_encode()
            distinct = np.fromiter(map(hash, map(spelling, coded.dictionary.to_pylist())), np.int64)
            digests[numbers] = distinct[coded.indices.to_numpy()]
        some = np.flatnonzero(is_single)
        # One key sorts far quicker than three. It need only bring equal rows together, the turned ones last.
        some = some[np.argsort((digests[some] + links[some]) << 1 | rows.is_turned[some], kind="stable")]
        pairs = some[_pairs(starts_of_runs(links[some]) | starts_of_runs(digests[some]), rows.is_turned[some])]
        is_single[pairs], is_second[pairs.max(axis=0)] = False, True
    return is_second


def _pairs(starts: Bools, is_turned: Bools) -> Int64s:
    """In each run, whose turned rows come last, the places of the n-th plain row and of the n-th turned one."""
    runs, plain = np.cumsum(starts) - 1, np.flatnonzero(~is_turned)
    partners = plain + np.bincount(runs[plain])[runs[plain]]
    return np.array([plain, partners])[:, np.append(runs, -1).take(partners, mode="clip") == runs[plain]]


def _whole_as_integer(text: str) -> int | float:
    return int(number) if (number := float(text)).is_integer() else number


_DECODER = json.JSONDecoder(
    parse_float=_whole_as_integer, object_pairs_hook=lambda pairs: dict(sorted(pairs, key=itemgetter(0)))
)


def _canonical(text: str) -> str:
    return repr(_DECODER.decode(text))
