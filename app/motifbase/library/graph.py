"""A graph that is searched in the caller's process."""

from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

from motifbase.client.answers import Summary
from motifbase.client.conversion.objects import PatternLike
from motifbase.client.conversion.parts import GraphParts
from motifbase.client.errors import check_status
from motifbase.client.queries import CensusOptions, CountOptions, QueryOptions, ReadOptions, refuse_estimate
from motifbase.execution.sinks.sink import CountSink
from motifbase.library import requests
from motifbase.library.hints import own_words
from motifbase.library.loading.held import HeldGraph
from motifbase.library.loading.sources import Source, SourceOptions, read_source
from motifbase.library.results import drawing
from motifbase.library.results.answers import Census, Explanation
from motifbase.library.results.members import Members
from motifbase.library.results.subgraph import subgraph_of
from motifbase.library.results.tables import Matches, Rows
from motifbase.library.running.search import Search, summary_fields
from motifbase.model.errors import NotFound
from motifbase.model.queries.query import Summary as RunSummary

if TYPE_CHECKING:
    import networkx as nx


class Graph:
    """A copy of a graph, ready to be searched. It needs no server, and threads may share it.

    The source is a graph of networkx, igraph or rustworkx, a sparse matrix, a dataframe, a list of edges, or a file.
    Nodes may be of any hashable type, and come back as themselves. The attribute `label` is a vertex's or an edge's
    label, and the others are its properties.

    >>> import motifbase, networkx as nx
    >>> karate = motifbase.Graph(nx.karate_club_graph())
    >>> karate
    <motifbase.Graph: undirected, 34 vertices, 78 edges>
    >>> motifbase.Graph([("Ada", "Ben"), ("Ben", "Ada")], directed=False).edge_count
    1

    A search has no timeout unless it is given one, and Ctrl-C stops it. A timeout raises `SearchTimeout`, unless
    `partial=True` accepts what was found until then.
    """

    def __init__(self, graph: Source, /, **options: Unpack[SourceOptions]) -> None:
        with own_words():
            self._held = HeldGraph(read_source(graph, options))

    @property
    def directed(self) -> bool:
        return self._held.directed

    @property
    def multigraph(self) -> bool:
        return bool(self._held.parts.multigraph)

    @property
    def vertex_count(self) -> int:
        return len(self._held.parts.nodes)

    @property
    def edge_count(self) -> int:
        return len(self._held.parts.sources)

    @property
    def member_count(self) -> int | None:
        """None unless it is a collection."""
        return None if self._held.parts.members is None else len(self._held.parts.members)

    def match(self, pattern: PatternLike, *, partial: bool = False, **options: Unpack[QueryOptions]) -> Matches:
        """The pattern's embeddings, found as they are asked for. Each maps the pattern's nodes to the graph's.

        >>> import motifbase, networkx as nx
        >>> graph = motifbase.Graph([((0, 0), (0, 1)), ((0, 1), (1, 1))])
        >>> list(graph.match("(a)-->(b)-->(c)"))
        [{'a': (0, 0), 'b': (0, 1), 'c': (1, 1)}]

        A pattern is text in Cypher's syntax, a pattern object, or a graph. Of a graph's attributes, labels always
        count, and `node_match` and `edge_match` name the others that must be equal:

        >>> host = nx.path_graph("xyz")
        >>> nx.set_node_attributes(host, {"x": "red", "y": "blue", "z": "blue"}, "color")
        >>> list(motifbase.Graph(host).match(host.subgraph("xy"), node_match="color")) == [{"x": "x", "y": "y"}]
        True

        The host may have more edges among the matched nodes, unless `mode="induced"`. The result also has `to_pandas`,
        `to_arrow` and `to_networkx`.
        """
        request, given = requests.pattern_request(self._held, pattern, options)
        return Matches(self._held, request, list(map(given.node_named, request.statement.columns.names)), partial)

    def search(
        self, pattern: PatternLike, *, first: bool = False, partial: bool = False, **options: Unpack[QueryOptions]
    ) -> Members:
        """The members of a collection that contain the pattern. `first` stops at one embedding in each.

        >>> import motifbase, networkx as nx
        >>> shapes = motifbase.Graph({"ring": nx.cycle_graph(5), "wheel": nx.wheel_graph(5)}, collection=True)
        >>> [(member.name, member.count) for member in shapes.search(nx.complete_graph(3), distinct=True)]
        [('wheel', 4)]

        With `returning`, each member has one `embedding`. Elsewhere, a collection's node is a pair: `("wheel", 0)`.
        """
        request, given = requests.pattern_request(self._held, pattern, options, first=bool(first))
        return Members(self._held, request, list(map(given.node_named, request.statement.columns.names)), partial)

    def count(self, pattern: PatternLike, *, partial: bool = False, **options: Unpack[QueryOptions]) -> int:
        """The exact number of embeddings, or `limit` if there are more. It is far quicker than listing them.

        A triangle has six symmetries, and `distinct=True` counts it once:

        >>> import motifbase, networkx as nx
        >>> karate = motifbase.Graph(nx.karate_club_graph())
        >>> karate.count(nx.complete_graph(3)), karate.count(nx.complete_graph(3), distinct=True)
        (270, 45)
        """
        refuse_estimate(options)
        return self._counted(pattern, partial, options).count

    def count_summary(self, pattern: PatternLike, *, partial: bool = False, **options: Unpack[CountOptions]) -> Summary:
        """The count, with its status, time and effort. With `estimate`, it may end at an estimate and its interval.

        >>> import motifbase
        >>> motifbase.Graph([(1, 2), (2, 3)]).count_summary("(a)-->(b)", limit=1).status
        'limit'
        """
        return Summary(summary_fields(self._counted(pattern, partial, options)))

    def query(
        self,
        text: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        partial: bool = False,
        **options: Unpack[ReadOptions],
    ) -> Rows:
        """The rows of a query in the reading part of openCypher. A vertex, or its `id()`, comes back as its node.

        >>> import motifbase, networkx as nx
        >>> karate = motifbase.Graph(nx.karate_club_graph())
        >>> text = "MATCH (a)--(b) WHERE a.club = $club RETURN a, count(*) AS friends ORDER BY friends DESC LIMIT 2"
        >>> list(karate.query(text, {"club": "Officer"}))
        [[33, 17], [32, 12]]
        """
        return Rows(self._held, requests.read_request(text, parameters, options), partial)

    def subgraph(
        self,
        text: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        partial: bool = False,
        **options: Unpack[ReadOptions],
    ) -> "Graph":
        """A graph of the vertices and edges that a query returns, also within paths, lists and maps.

        >>> import motifbase, networkx as nx
        >>> motifbase.Graph(nx.karate_club_graph()).subgraph("MATCH ()-[e]-() WHERE e.weight > 5 RETURN e")
        <motifbase.Graph: undirected, 4 vertices, 2 edges>
        """
        graph = copy(self)
        graph._held = subgraph_of(self._held, requests.read_request(text, parameters, options), partial)
        return graph

    def census(self, size: int, *, partial: bool = False, **options: Unpack[CensusOptions]) -> Census:
        """Every connected shape of 3 to 5 vertices, or in a directed graph of 3 or 4, with its count.

        >>> import motifbase, networkx as nx
        >>> sorted(motif.count for motif in motifbase.Graph(nx.karate_club_graph()).census(3).motifs)
        [45, 393]

        `significance={"samples": 100, "seed": 1}` adds each shape's z-score among random graphs with the same degrees.
        """
        request = requests.census_request(size, options)
        summary = Search(self._held, request.request, request.new_sink).count()
        fields = request.answer_fields(summary, self._held.host.info)
        del fields["version"]
        census = Census(fields | {"motifs": [m | {"edges": list(map(list, m["edges"]))} for m in fields["motifs"]]})
        return check_status(census, partial)

    def explain(
        self, pattern: PatternLike, *, count: bool = False, partial: bool = False, **options: Unpack[CountOptions]
    ) -> Explanation:
        """How `match` would run, or with `count=True` how `count` would, and why. For a query, begin it with EXPLAIN.

        >>> import motifbase
        >>> explanation = motifbase.Graph([(1, 2), (2, 3), (3, 1)]).explain("(a)-->(b)-->(c)-->(a)")
        >>> explanation.algorithm, explanation.automorphisms
        ('plan', '3')
        """
        request, _ = requests.pattern_request(self._held, pattern, options, counting=count)
        explanation = Explanation(Search(self._held, request, thorough=True).explain())
        explanation.pop("version", None)
        return check_status(explanation, partial)

    def id_of(self, node: Hashable) -> str:
        """The text that stands for a node within a pattern or a query: its `str()`, unless another node has that too.

        >>> import motifbase
        >>> graph = motifbase.Graph([((0, 0), (0, 1))])
        >>> list(graph.query("MATCH (a)-->(b) WHERE id(a) = $start RETURN b", {"start": graph.id_of((0, 0))}))
        [[(0, 1)]]
        """
        if not isinstance(node, Hashable) or node not in self._held.position_of:
            raise NotFound(f"The graph has no node {node!r}.", "unknown_vertex")
        return self._held.id_of(node)

    def to_networkx(self) -> "nx.Graph":
        """The graph with its attributes, as when it was read from a file.

        >>> import motifbase
        >>> list(motifbase.Graph([(1, 2, 0.5)]).to_networkx().edges(data=True))
        [(1, 2, {'weight': 0.5})]
        """
        return self._held.to_networkx()

    def __graph_parts__(self) -> GraphParts:
        return replace(self._held.parts, directed=self.directed)

    def __repr__(self) -> str:
        return f"<motifbase.Graph: {self._description()}>"

    def _repr_html_(self) -> str:
        return drawing.figure(drawing.graph(self._held.parts), self._description())

    def _counted(self, pattern: PatternLike, partial: bool, options: Mapping[str, Any]) -> RunSummary:
        request, _ = requests.pattern_request(self._held, pattern, options, counting=True)
        summary = Search(self._held, request, CountSink).count()
        if summary.warnings or summary.status != "complete":
            check_status(Summary(summary_fields(summary)), partial)
        return summary

    def _description(self) -> str:
        kind = ("directed" if self.directed else "undirected") + " multigraph" * self.multigraph
        kind += "" if self.member_count is None else f", {self.member_count:,} members"
        return f"{kind}, {self.vertex_count:,} vertices, {self.edge_count:,} edges"
