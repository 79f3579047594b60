"""The census of one graph: a decomposition of every shape, with all their sums shared."""

from motifbase.counting.census.catalogue import Edges, catalogue_of
from motifbase.counting.decomposition.algebra.budget import Budget
from motifbase.counting.decomposition.algebra.expansion import Expansion
from motifbase.counting.decomposition.algebra.shapes import DISTINCT, Shape
from motifbase.counting.decomposition.algebra.symbols import EVERY_VERTEX, NO_LINK, SymbolTable, Unsupported
from motifbase.counting.decomposition.evaluation import Evaluation, Term, all_sums, terms_of
from motifbase.counting.decomposition.folding import Folding
from motifbase.counting.decomposition.sums.simple import Worker
from motifbase.graph.host import Host
from motifbase.graph.views.relations import IN, NEIGHBORS, OUT, PREDECESSORS, SUCCESSORS, EdgeKind, Relation
from motifbase.kernels.pausing import Pausable, Pause
from motifbase.matching.candidates.search_space import whole_views
from motifbase.matching.problem import Resources
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TooLarge
from motifbase.model.messages import hinted

# Two linked vertices are linked in exactly one of these ways, so each triangle is listed for one shape only.
ONE_WAY = SUCCESSORS._replace(bans=frozenset({EdgeKind(IN)}))
OTHER_WAY = PREDECESSORS._replace(bans=frozenset({EdgeKind(OUT)}))
MUTUAL = Relation(SUCCESSORS.needs | PREDECESSORS.needs, shared=True)

# The algebra of each shape. It is the same for every graph, since links are numbered alike and none has loops.
_expansions: dict[tuple[Edges, bool], dict[Shape, int]] = {}


def link_relations(host: Host, directed: bool) -> list[Relation]:
    """Whatever the labels, loops and parallel edges."""
    relations = [ONE_WAY, OTHER_WAY, MUTUAL] if directed else [NEIGHBORS if host.info.directed else SUCCESSORS]
    return [relation._replace(apart=host.info.has_loops) for relation in relations]


class GraphCensus:
    """Once `plan` is through, threads may share it."""

    def __init__(self, host: Host, size: int, directed: bool, resources: Resources, deadline: Deadline) -> None:
        self._size, self._directed, self._resources, self._deadline = size, directed, resources, deadline
        self._catalogue, self._symbols = catalogue_of(size, directed), SymbolTable(host)
        self._links = [self._symbols.link(relation) for relation in link_relations(host, directed)]
        self._terms: list[list[Term]] = []

    def plan(self) -> Pausable[None]:
        symbols, resources, deadline = self._symbols, self._resources, self._deadline
        # All in one set of lists, before each core asks for some
        whole_views(symbols.host, [symbols.relations[link] for link in self._links], resources, deadline)
        expansion, folding = Expansion(symbols, Budget(deadline)), Folding(symbols, resources, Budget(deadline))
        for motif in self._catalogue.motifs:
            yield Pause.SHORT
            if (key := (motif.edges, self._directed)) not in _expansions:
                _expansions[key] = expansion.terms(self._shape(motif.edges))
            self._terms.append(terms_of(_expansions[key], folding))
        every = [term for terms in self._terms for term in terms]
        try:
            self.evaluation = Evaluation(all_sums(every), folding, resources, deadline)
        except Unsupported as reason:
            detail = hinted(
                "This census cannot be taken: {}. Ask for smaller shapes, or raise the setting.", *reason.args
            )
            raise TooLarge(detail, "search_memory") from None
        # Those that have nothing open, the costliest first
        self.sums = sorted(dict.fromkeys(term.main for term in every), key=lambda each: -each.cost)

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

    def _shape(self, edges: Edges) -> Shape:
        def link(u: int, w: int) -> int:
            ways = OUT * ((u, w) in edges) + IN * ((w, u) in edges)
            return self._links[(ways - 1) * self._directed] if ways else NO_LINK

        links = tuple(tuple(link(u, w) for w in range(self._size)) for u in range(self._size))
        return Shape((EVERY_VERTEX,) * self._size, (DISTINCT,) * self._size, links)
