"""The format of the subgraph-matching benchmarks and of gSpan: `t ...`, `v id label`, `e source target [label]`."""

from collections.abc import Iterator

from motifbase.formats.input.counts import check_complete, whole_number
from motifbase.formats.input.members import MemberCollector, Roll
from motifbase.formats.input.source import Source, shown
from motifbase.model.importing import Batch


def read_members(source: Source, roll: Roll | None) -> Iterator[Batch]:
    source.directed = False
    collector, vertices, edges = MemberCollector(source, roll), set[str](), 0
    title: tuple[int, list[str]] | None = None
    for line, text in source.lines(("#", "%")):
        kind, *words = text.split()
        if kind == "e" and len(words) >= 2:
            edges += 1
            if words[0] in vertices and words[1] in vertices:
                collector.labelled_edge(words[0], words[1], " ".join(words[2:]) or None, {})
            else:
                source.reject(f"The edge {shown(text)} names a vertex that no `v` line above declares.", line)
        elif kind == "v" and words:
            if not (title or vertices):
                collector.begin(None, {}, line)
            vertices.add(words[0])
            # A third field is the degree.
            collector.labelled_vertex(words[0], words[1] if len(words) > 1 else None, {}, line)
            if len(words) > 3:
                source.warn("A vertex has one label, so the fields after the first label were left out.")
        elif kind != "t":
            source.reject(f"{shown(text)} is none of `t ...`, `v id label` and `e source target`.", line)
        elif words != ["#", "-1"]:
            # gSpan's title is `t # name`.
            collector.begin(words[1] if words[:1] == ["#"] and words[1:] else None, {}, line)
            if title:
                _check_title(source, *title, len(vertices), edges)
            title, vertices, edges = (line, words), set(), 0
        yield from collector.when_full()
    if title:
        _check_title(source, *title, len(vertices), edges)
    yield from collector.finish()


def _check_title(source: Source, line: int, words: list[str], vertices: int, edges: int) -> None:
    """A title is `t vertices edges` or `t number vertices`, or else says nothing of the size."""
    first, second = map(whole_number, words) if len(words) == 2 else (None, None)
    if first is None or second is None or (first, second) == (vertices, edges):
        return
    if first == vertices != second:
        check_complete(source, second, edges, "edges", line)
    elif second != vertices:
        check_complete(source, first if first > vertices else second, vertices, "vertices", line)
