"""DIMACS: the clique and colouring files (`e`), shortest paths and flows (`a`), and PACE's bare pairs."""

from collections.abc import Iterator

from motifbase.formats.cells.columns import with_settled_columns
from motifbase.formats.input.collector import Collector, numbered_vertices
from motifbase.formats.input.counts import check_complete, declared_vertices, vertex_numbers, whole_number
from motifbase.formats.input.source import Source, shown
from motifbase.formats.values import number_or_text
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch

_ARC_VALUES = {"max": ("capacity",), "min": ("lower", "capacity", "cost")}
_NODE_VALUES = {"max": ("terminal",), "min": ("supply",)}


@with_settled_columns
def read(source: Source) -> Iterator[Batch]:
    lines = source.lines(("c", "C", "#", "%"))
    first, text = next(lines, (1, ""))
    words = text.lower().split()
    if len(words) < 4 or words[0] != "p" or (declared := whole_number(words[3])) is None:
        raise source.error(f"Expected a line such as `p edge 10 20`, but found {shown(text)}.", first)
    problem = words[1]
    if problem in ("cnf", "wcnf", "sat", "hs", "htd"):
        raise source.error("The file holds a formula or a hypergraph, which a graph cannot represent.", first)
    allowed = range(1, declared_vertices(source, words[2], first) + 1)
    source.directed = problem in ("sp", "max", "min", "asn")
    collector, described, found = Collector(source), set(), 0
    for line, text in lines:
        words = text.split()
        kind = "e" if words[0].isdigit() else words.pop(0).lower()
        if kind == "p":
            raise source.several_graphs(line, together=False)
        if kind in ("e", "a") and len(words) >= 2:
            found += 1
            if ends := vertex_numbers(source, words[:2], allowed, line):
                collector.edge(str(ends[0]), str(ends[1]), _values(words[2:], _ARC_VALUES.get(problem)), kind == "a")
        elif kind in ("n", "v") and words:
            if numbers := vertex_numbers(source, words[:1], allowed, line):
                described.add(numbers[0])
                collector.vertex(str(numbers[0]), _values(words[1:], _NODE_VALUES.get(problem)), line)
        elif kind in ("d", "x"):
            source.drop("parameter lines")
        else:
            source.reject(f"{shown(text)} is not an edge such as `e 1 2`.", line)
        yield from collector.when_full()
    if declared and declared in (2 * found, found / 2):
        source.note(f"The file declares {declared:,} edges and lists {found:,}, as if counting each from both ends.")
    else:
        check_complete(source, declared, found, "edges", first)
    yield from collector.finish()
    yield from numbered_vertices(allowed, but=described)


def _values(words: list[str], names: tuple[str, ...] | None) -> Properties:
    if not words:
        return {}
    names = (*(names or ("weight",)), *(f"value_{position}" for position in range(2, len(words) + 1)))
    return {name: number_or_text(word) for name, word in zip(names, words, strict=False)}
