"""The MIVIA laboratory's graphs: VF3's text form, and the unlabelled binary form of the ARG database."""

from collections.abc import Iterator

import numpy as np

from motifbase.formats.input.collector import Collector, numbered_edges, numbered_vertices
from motifbase.formats.input.counts import declared_vertices, vertex_numbers, whole_number
from motifbase.formats.input.source import Source, shown
from motifbase.model.importing import Batch


def read(source: Source) -> Iterator[Batch]:
    source.directed = True
    return _read_binary(source) if source.encoding is None and b"\0" in source.head else _read_text(source)


def _read_text(source: Source) -> Iterator[Batch]:
    """The vertex count; `number label` for each; then for each its out-degree and as many `source target [label]`."""
    lines, collector = source.lines(("#",)), Collector(source)

    def next_line(expected: str) -> tuple[int, list[str]]:
        line, text = next(lines, (0, ""))
        if not line:
            raise source.error(f"The file ends before {expected}, so it may be truncated.")
        return line, text.split()

    line, words = next_line("the number of vertices")
    vertices = range(declared_vertices(source, " ".join(words), line))
    for vertex in vertices:
        line, words = next_line(f"vertex {vertex}")
        if whole_number(words[0]) != vertex:
            raise source.error(f"Expected vertex {vertex} and its label, but found {shown(' '.join(words))}.", line)
        collector.labelled_vertex(str(vertex), " ".join(words[1:]) or None, {}, line)
        yield from collector.when_full()
    for vertex in vertices:
        line, words = next_line(f"the edges of vertex {vertex}")
        if (degree := whole_number(" ".join(words))) is None:
            raise source.error(f"Expected the out-degree of vertex {vertex}, but found {shown(' '.join(words))}.", line)
        for _ in range(degree):
            line, words = next_line(f"the last edge of vertex {vertex}")
            if len(words) < 2:
                source.reject("An edge needs two vertex numbers.", line)
            elif ends := vertex_numbers(source, words[:2], vertices, line):
                collector.labelled_edge(str(ends[0]), str(ends[1]), " ".join(words[2:]) or None, {})
        yield from collector.when_full()
    if surplus := next(lines, None):
        raise source.error("More follows the last vertex's edges. Import one graph a file.", surplus[0])
    yield from collector.finish()


def _read_binary(source: Source) -> Iterator[Batch]:
    """Little-endian 16-bit words: the vertex count, then for each vertex its out-degree and its successors."""
    source.detected["dialect"] = "binary"
    data = b"".join(source.raw_chunks())
    words = np.frombuffer(data, "<u2", len(data) // 2)
    count, position, starts = int(words[0]) if len(words) else 0, 1, list[int]()
    source.check_declared(count, None)
    while len(starts) < count and position < len(words):
        starts.append(position)
        position += 1 + int(words[position])
    fits = len(starts) == count and 2 * position == len(data)
    if not fits or ((targets := np.delete(words, [0, *starts])) >= count).any():
        raise source.error("This is not an unlabelled binary MIVIA graph: it is truncated, or has labels.")
    yield from numbered_vertices(range(count))
    yield from numbered_edges(np.repeat(np.arange(count), words[starts]), targets)
