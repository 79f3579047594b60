"""Questions about two graphs. Each is a `Graph`, or anything that one can be made of.

Labels must be equal, and `node_match` and `edge_match` name the other attributes that must be. There is no timeout
unless one is given. It raises `SearchTimeout`, unless `partial=True` accepts the best answer so far.
"""

from typing import Any, get_args

from motifbase.client.conversion.objects import PatternLike
from motifbase.client.conversion.parts import Names
from motifbase.client.errors import check_status
from motifbase.client.queries import CommonSubgraphAlgorithm, EditAlgorithm, IsomorphismAlgorithm
from motifbase.language.pattern_object import flag
from motifbase.library.hints import own_words
from motifbase.library.loading.operands import operands
from motifbase.library.loading.patterns import GivenPattern
from motifbase.library.loading.sources import Source
from motifbase.library.results.answers import CanonicalForm, CommonSubgraphs, Distance, Extension, Isomorphism
from motifbase.library.running.comparison import LocalComparison, MappingTask, node_mapping
from motifbase.questions.fields import choice, whole_number
from motifbase.similarity.alignment.lerp import LONGEST_WALK
from motifbase.similarity.common.search import Parameters


def isomorphism(
    left: Source,
    right: Source,
    *,
    node_match: Names | None = None,
    edge_match: Names | None = None,
    algorithm: IsomorphismAlgorithm | None = None,
    timeout: float | None = None,
    partial: bool = False,
) -> Isomorphism:
    """Whether two graphs are the same but for their nodes' names, with a `mapping` or what they are `told_apart_by`.

    >>> import motifbase, networkx as nx
    >>> answer = motifbase.isomorphism([(1, 2), (2, 3)], [("b", "c"), ("a", "b")])
    >>> bool(answer), sorted(answer.mapping.items())
    (True, [(1, 'a'), (2, 'b'), (3, 'c')])
    >>> motifbase.isomorphism(nx.path_graph(4), nx.star_graph(3)).told_apart_by
    'degree-sequence'
    """
    with own_words():
        algorithm = _algorithm(algorithm, IsomorphismAlgorithm)
        one, other = operands([left, right], node_match, edge_match)
        run = LocalComparison(timeout)
    fields = run.ask(run.isomorphism(one, other, algorithm), mapping=lambda ids: node_mapping(ids, one, other))
    return check_status(Isomorphism(fields).showing((one.parts, ()), (other.parts, ())), partial)


def canonical_form(
    graph: Source,
    *,
    node_match: Names | None = None,
    edge_match: Names | None = None,
    timeout: float | None = None,
    partial: bool = False,
) -> CanonicalForm:
    """A `digest` that is equal exactly for isomorphic graphs, the number of `automorphisms` as text, and the `orbits`.

    Use the digest to group many graphs without comparing each pair. It is the one that the service gives.

    >>> import motifbase, networkx as nx
    >>> form = motifbase.canonical_form(nx.path_graph(3))
    >>> form.automorphisms, sorted(map(sorted, form.orbits))
    ('2', [[0, 2], [1]])
    >>> form.digest == motifbase.canonical_form(nx.star_graph(2)).digest
    True
    """
    with own_words():
        [held] = operands([graph], node_match, edge_match)
        run = LocalComparison(timeout)
    nodes = held.node_with_id
    fields = run.ask(run.canonical_form(held), orbits=lambda orbits: [[nodes[id] for id in each] for each in orbits])
    return check_status(CanonicalForm(fields).showing((held.parts, ())), partial)


def common_subgraphs(
    left: Source,
    right: Source,
    *,
    connected: bool | None = None,
    maximum: bool | None = None,
    min_size: int | None = None,
    limit: int | None = None,
    node_match: Names | None = None,
    edge_match: Names | None = None,
    algorithm: CommonSubgraphAlgorithm | None = None,
    timeout: float | None = None,
    partial: bool = False,
) -> CommonSubgraphs:
    """Every maximal common induced subgraph, or with `maximum` one largest, as {left node: right node}.

    They are connected, unless `connected=False`.

    >>> import motifbase, networkx as nx
    >>> len(next(motifbase.common_subgraphs(nx.cycle_graph(5), nx.path_graph(6), maximum=True)))
    4
    """
    asked = {"connected": connected, "maximum": maximum, "min_size": min_size, "limit": limit}
    with own_words():
        parameters = Parameters(
            flag(asked, "connected", True),
            flag(asked, "maximum", False),
            whole_number(asked, "min_size") or 1,
            whole_number(asked, "limit"),
            _algorithm(algorithm, CommonSubgraphAlgorithm),
        )
        one, other = operands([left, right], node_match, edge_match)
        run = LocalComparison(timeout)
    task = MappingTask(run, parameters, (one, other))
    run.call.wait(task.open(one, other))
    return CommonSubgraphs(
        run.call, run.call.each(run.call.executor.turns([task])), task.summary, partial, (one.parts, other.parts)
    )


def distance(
    left: Source,
    right: Source,
    *,
    node_match: Names | None = None,
    edge_match: Names | None = None,
    algorithm: EditAlgorithm | None = None,
    walk_length: int | None = None,
    timeout: float | None = None,
    partial: bool = False,
) -> Distance:
    """The fewest insertions and deletions of single edges and isolated vertices that make left isomorphic to right.

    >>> import motifbase, networkx as nx
    >>> answer = motifbase.distance(nx.cycle_graph(5), nx.path_graph(5))
    >>> answer.distance, answer.exact
    (1, True)

    A proof may take very long. `algorithm="lerp"`, or a timeout with `partial=True`, gives a distance that may be too
    large: see `exact` and `lower_bound`.
    """
    with own_words():
        how = _algorithm(algorithm, EditAlgorithm), _walk_length(walk_length)
        one, other = operands([left, right], node_match, edge_match)
        run = LocalComparison(timeout)
    fields = run.ask(run.distance(one, other, *how), mapping=lambda ids: node_mapping(ids, one, other))
    kept = fields["mapping"] or {}
    return check_status(Distance(fields).showing((one.parts, kept), (other.parts, set(kept.values()))), partial)


def extension(
    host: Source,
    pattern: PatternLike,
    *,
    node_match: Names | None = None,
    edge_match: Names | None = None,
    algorithm: EditAlgorithm | None = None,
    walk_length: int | None = None,
    timeout: float | None = None,
    partial: bool = False,
) -> Extension:
    """The fewest vertices and edges to `add` so that the host contains the pattern. A new vertex's node is a text.

    >>> import motifbase
    >>> answer = motifbase.extension([(1, 2), (2, 3)], "(a)-->(b)-->(c)-->(a)")
    >>> answer.cost, answer.add.edges
    (1, [{'source': 3, 'target': 1}])
    """
    with own_words():
        how = _algorithm(algorithm, EditAlgorithm), _walk_length(walk_length)
        [held] = operands([host])
        wanted = GivenPattern(pattern, held, node_match, edge_match)
        run = LocalComparison(timeout)

    def node(id: str) -> Any:
        return held.node_with_id.get(id, id)

    def with_nodes(add: dict[str, Any]) -> dict[str, Any]:
        return add | {"edges": [edge | {end: node(edge[end]) for end in ("source", "target")} for edge in add["edges"]]}

    fields = run.ask(
        run.extension(held, wanted.written, *how),
        embedding=lambda ids: {wanted.node_named(name): node(id) for name, id in ids.items()},
        add=with_nodes,
    )
    return check_status(Extension(fields).showing((held.parts, set((fields["embedding"] or {}).values()))), partial)


def _algorithm(name: str | None, choices: Any) -> Any:
    return choice({"algorithm": name}, "algorithm", get_args(choices))


def _walk_length(length: int | None) -> int | None:
    return whole_number({"walk_length": length}, "walk_length", 1, LONGEST_WALK)
