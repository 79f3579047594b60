"""A decomposition as lines of text, for /explain."""

from string import ascii_letters

from motifbase.counting.decomposition.algebra.shapes import ANCHOR, DISTINCT, Shape, vertices_of
from motifbase.counting.decomposition.algebra.symbols import SymbolTable
from motifbase.counting.decomposition.evaluation import Term
from motifbase.counting.decomposition.sums.simple import Product, Sum
from motifbase.graph.views.relations import IN, OUT

_MOST_LINES = 100


def term_lines(terms: list[Term], symbols: SymbolTable) -> list[str]:
    """Each is a coefficient, a shape without its labels and conditions, and the methods that add it up."""
    lines = []
    for coefficient, main, factors in terms[:_MOST_LINES]:
        shapes = " × ".join(f"[{_drawn(each.shape, symbols)}]" for each in (main, *factors))
        methods = dict.fromkeys(method for each in (main, *factors) for method in _methods(each))
        lines.append(f"{coefficient:+} × {shapes}: {', '.join(methods)}")
    return lines + [f"and {len(terms) - _MOST_LINES:,} more terms"] * (len(terms) > _MOST_LINES)


def _methods(each: Sum) -> list[str]:
    sources = dict.fromkeys((*each.inputs, *(each.passes if isinstance(each, Product) else ())))
    return [*(method for source in sources for method in _methods(source)), each.method]


def _drawn(shape: Shape, symbols: SymbolTable) -> str:
    def names(*marks: int) -> str:
        return ", ".join(ascii_letters[u] for u in vertices_of(shape.marked(*marks)))

    arrows = {OUT: "->", IN: "<-", OUT | IN: "<->"} if symbols.host.info.directed else {}
    edges = [
        f"{ascii_letters[u]}{arrows.get(symbols.relations[link].ways, '-')}{ascii_letters[w]}"
        for u, w, link in shape.pairs()
    ]
    remarks = ["for each a"] * shape.open + [f"{names(DISTINCT)} differ"] * (DISTINCT in shape.marks)
    remarks += [f"{names(ANCHOR)} is first in its cycle"] * (ANCHOR in shape.marks)
    return "; ".join([" ".join(edges) or "a", *remarks])
