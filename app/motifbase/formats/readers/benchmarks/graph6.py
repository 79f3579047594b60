"""McKay's graph6, sparse6 and digraph6: one graph on one line, six bits to a character."""

import re
from collections.abc import Iterator

import numpy as np

from motifbase.formats.input.collector import numbered_edges, numbered_vertices
from motifbase.formats.input.members import MIXED_MEMBERS, MemberCollector, Roll
from motifbase.formats.input.source import Source
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import Batch

_GRAPH = re.compile(r"(?:>>\w+6<<)?([:&]?)(~~[?-~]{6}|~[?-~]{3}|[?-}])([?-~]*)")
# Characters decoded at a time
_STEP = 1 << 16

_Ends = tuple[np.ndarray, np.ndarray]


def read(source: Source) -> Iterator[Batch]:
    lines = source.lines()
    line, text = next(lines, (1, ""))
    try:
        count, edges = _decoded(source, text, line)
    except _Damaged as damage:
        raise source.located(damage, line) from None
    if second := next(lines, None):
        raise source.several_graphs(second[0])
    yield from numbered_vertices(range(count))
    for ends in edges:
        yield from numbered_edges(*ends)


def read_members(source: Source, roll: Roll) -> Iterator[Batch]:
    collector = MemberCollector(source, roll)
    for line, text in source.lines():
        try:
            count, edges = _decoded(source, text, line)
        except _Damaged as damage:
            collector.reject(damage.detail, line)
            continue
        collector.begin(None, {}, line)
        for vertex in range(count):
            collector.labelled_vertex(str(vertex), None, {}, line)
            if not vertex % _STEP:
                yield from collector.when_full()
        for sources, targets in edges:
            for one, other in zip(sources.tolist(), targets.tolist(), strict=True):
                collector.labelled_edge(str(one), str(other), None, {})
            yield from collector.when_full()
    yield from collector.finish()


class _Damaged(InvalidInput):
    pass


def _decoded(source: Source, text: str, line: int) -> tuple[int, Iterator[_Ends]]:
    """The number of vertices, and the edges."""
    if not (found := _GRAPH.fullmatch(text)):
        raise _Damaged("This is not graph6, sparse6 or digraph6, whose characters run from ? to ~.")
    mark, size, body = found.groups()
    count = 0
    for character in size[{1: 0, 4: 1, 8: 2}[len(size)] :]:
        count = 64 * count + ord(character) - 63
    source.check_declared(count, line)
    if source.directed not in (None, directed := mark == "&") and source.options.directed is not False:
        raise _Damaged(MIXED_MEMBERS)
    cells = count * count if directed else count * (count - 1) // 2
    if mark != ":" and len(body) != (needed := (cells + 5) // 6):
        raise _Damaged(f"{count:,} vertices need {needed:,} characters of edges, not {len(body):,}.")
    source.directed, source.detected["dialect"] = directed, {"": "graph6", ":": "sparse6", "&": "digraph6"}[mark]
    return count, _sparse(body, count) if mark == ":" else _dense(body, count, cells, directed)


def _bits(text: str) -> np.ndarray:
    return np.unpackbits((np.frombuffer(text.encode(), np.uint8) - 63)[:, None], axis=1)[:, 2:].ravel()


def _dense(body: str, count: int, cells: int, directed: bool) -> Iterator[_Ends]:
    """The whole matrix by rows, or its upper triangle by columns."""
    column_starts = np.arange(count) * (np.arange(count) - 1) // 2
    for start in range(0, len(body), _STEP):
        ones = np.flatnonzero(_bits(body[start : start + _STEP])) + 6 * start
        ones = ones[ones < cells]
        columns = np.searchsorted(column_starts, ones, side="right") - 1
        yield (ones // count, ones % count) if directed else (ones - column_starts[columns], columns)


def _sparse(body: str, count: int) -> Iterator[_Ends]:
    """Pairs of a bit b and a number x. The current vertex v grows by b; x > v moves it to x, else xv is an edge."""
    width = max(count - 1, 0).bit_length()
    current, step = 0, _STEP * (width + 1)
    for start in range(0, len(body), step):
        bits = _bits(body[start : start + step])
        pairs = bits[: len(bits) - len(bits) % (width + 1)].reshape(-1, width + 1)
        if not len(pairs):
            return
        grown = np.cumsum(pairs[:, 0], dtype=np.int64)
        others = pairs[:, 1:] @ (1 << np.arange(width, dtype=np.int64)[::-1])
        after = np.maximum.accumulate(np.maximum(others - grown, current)) + grown
        before = np.concatenate(([current], after[:-1])) + pairs[:, 0]
        is_edge = (others <= before) & (before < count)
        yield others[is_edge], before[is_edge]
        current = int(after[-1])
