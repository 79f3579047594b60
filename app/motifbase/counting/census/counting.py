"""The census of one graph: a decomposition of every shape, with all their sums shared."""

from itertools import chain

from motifbase.counting.census.catalogue import Edges, catalogue_of
from motifbase.counting.decomposition.algebra.budget import Budget
from motifbase.counting.decomposition.algebra.expansion import Expansion
from motifbase.counting.decomposition.algebra.shapes import DISTINCT, Shape
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, NO_LINK, SymbolTable, Unsupported
from motifbase.counting.decomposition.evaluation import Evaluation, Term, all_sums, terms_of
from motifbase.counting.decomposition.folding import Folding
from motifbase.counting.decomposition.sums.simple import Sum, Worker
from motifbase.graph.host import Host
from motifbase.graph.views.relations import EITHER, IN, OUT, PREDECESSORS, SUCCESSORS, EdgeKind, Relation, single
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.candidates.search_space import whole_views
from motifbase.matching.problem import Resources
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import Label
from motifbase.model.messages import hinted

# Two linked vertices are linked in exactly one of these ways, so each triangle is listed for one shape only.
ONE_WAY = SUCCESSORS._replace(bans=frozenset({EdgeKind(IN)}))
OTHER_WAY = PREDECESSORS._replace(bans=frozenset({EdgeKind(OUT)}))
MUTUAL = Relation(SUCCESSORS.needs | PREDECESSORS.needs, shared=True)

# The algebra of each shape, with its dense cores listed or not. It is the same for every graph, since domains and links
# are numbered alike and no link has loops.
_expansions: dict[tuple[Shape, bool], dict[Shape, int]] = {}


def link_relations(host: Host, directed: bool, label: Label | None = None) -> list[Relation]:
    """Whatever the loops and parallel edges. Only an undirected link heeds the label."""
    either_way = single(EdgeKind(EITHER if host.info.directed else OUT, EdgeTest(label)))
    relations = [ONE_WAY, OTHER_WAY, MUTUAL] if directed else [either_way]
    return [relation._replace(apart=host.info.has_loops) for relation in relations]


def shape_of(edges: Edges, links: list[int], domain: int = EVERY_VERTEX, open: int = 0) -> Shape:
    """`links` are those of `link_relations`."""

    def link(u: int, w: int) -> int:
        ways = OUT * ((u, w) in edges) + IN * ((w, u) in edges)
        return links[(ways - 1) % len(links)] if ways else NO_LINK

    vertices = range(1 + max(map(max, edges)))
    table = tuple(tuple(link(u, w) for w in vertices) for u in vertices)
    return Shape((domain,) * len(table), (DISTINCT,) * len(table), table, open)


def decomposed(
    shapes: list[Shape], symbols: SymbolTable, resources: Resources, deadline: Deadline
) -> Pausable[tuple[list[list[Term]], Evaluation]]:
    """Each shape's terms, and what works out their sums."""
    # All in one set of lists, before each core asks for some
    whole_views(symbols.host, symbols.relations[1:], resources, deadline)
    # For each vertex, `plan` could not leave a core's last vertices to a formula.
    folding = Folding(symbols, resources, Budget(deadline), may_list=not shapes[0].open)
    expansion, terms = Expansion(symbols, Budget(deadline), folding.lists_dense_cores), []
    for shape in shapes:
        yield Pause.SHORT
        if (key := (shape, shape.size > 4 and folding.lists_dense_cores())) not in _expansions:
            _expansions[key] = expansion.terms(shape)
        terms.append(terms_of(_expansions[key], folding))
    try:
        return terms, Evaluation(all_sums(chain(*terms)), folding, resources, deadline)
    except Unsupported as reason:
        what = "These orbits cannot be counted" if shapes[0].open else "This census cannot be taken"
        detail = hinted("{}: {}. Ask for smaller shapes, or raise the setting.", what, *reason.args)
        raise TooLarge(detail, "search_memory") from None


def costliest_first(terms: list[list[Term]]) -> list[Sum]:
    return sorted(dict.fromkeys(term.main for term in chain(*terms)), key=lambda each: -each.cost)


class GraphCensus:
    """Once `plan` is through, threads may share it."""

    def __init__(self, host: Host, size: int, directed: bool, resources: Resources, deadline: Deadline) -> None:
        self._resources, self._deadline = resources, deadline
        self._catalogue, self._symbols = catalogue_of(size, directed), SymbolTable(host)
        self._links = [self._symbols.link(relation) for relation in link_relations(host, directed)]

    def plan(self) -> Pausable[None]:
        shapes = [shape_of(motif.edges, self._links) for motif in self._catalogue.motifs]
        self._terms, self.evaluation = yield from decomposed(shapes, self._symbols, self._resources, self._deadline)
        self.sums = costliest_first(self._terms)

    def counts(self, induced: bool, worker: Worker) -> Pausable[list[int]]:
        """Of distinct occurrences, in the order of the catalogue."""
        for each in self.sums:
            yield from self.evaluation.help_with(each, worker)
        linked = []
        for motif, terms in zip(self._catalogue.motifs, self._terms, strict=True):
            embeddings = 0
            for term in terms:
                embeddings += term.coefficient * (yield from self.evaluation.total(term.main, worker))
            linked.append(embeddings // motif.symmetries)
        counts = self._catalogue.induced(linked)
        return counts if induced else self._catalogue.not_induced(counts)
