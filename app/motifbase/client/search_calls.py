"""A read query, a pattern or a census in one graph."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import httpx

from motifbase.client.answers import Census, Embedding, Explanation, GraphDescription, Job, Member, Summary
from motifbase.client.connection import Connection
from motifbase.client.conversion import PatternLike
from motifbase.client.conversion.networks import ids_in, networkx_of
from motifbase.client.errors import warn_of
from motifbase.client.frames import to_frame
from motifbase.client.graph_calls import graph_path
from motifbase.client.queries import (
    CensusOptions,
    CountOptions,
    QueryOptions,
    ReadOptions,
    given,
    query_body,
    read_body,
    refuse_estimate,
)
from motifbase.client.streams import ARROW, Members, Rows, Stream, read_table

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    import pyarrow as pa


class SearchCalls(Connection):
    """A timeout raises SearchTimeout, unless `partial=True` accepts what was found until then."""

    def query(
        self,
        graph: str,
        text: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        partial: bool = False,
        **options: Unpack[ReadOptions],
    ) -> Rows:
        """The rows of a read query, as they are found. The call waits for the first, or raises a refusal."""
        return Rows(self._search(graph, "query", read_body(text, parameters, options)), partial)

    def query_table(
        self,
        graph: str,
        text: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        partial: bool = False,
        **options: Unpack[ReadOptions],
    ) -> "pa.Table":
        """The rows as an Arrow table."""
        return read_table(self._search(graph, "query", read_body(text, parameters, options), Accept=ARROW), partial)

    def query_frame(
        self,
        graph: str,
        text: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        partial: bool = False,
        **options: Unpack[ReadOptions],
    ) -> "pd.DataFrame":
        """The rows as a pandas dataframe."""
        return to_frame(self.query_table(graph, text, parameters, partial=partial, **options))

    def subgraph(
        self,
        graph: str,
        name: str,
        text: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        replace: bool = False,
        **options: Unpack[ReadOptions],
    ) -> GraphDescription:
        """Store the vertices and edges that a read query returns as the graph `name`. A timeout stores nothing."""
        body = read_body(text, parameters, options) | {"name": name, "replace": replace}
        saved = GraphDescription(self._call("POST", f"{graph_path(graph)}/subgraph", body=body))
        warn_of(saved.summary)
        return saved

    def match(
        self, graph: str, pattern: PatternLike, *, partial: bool = False, **options: Unpack[QueryOptions]
    ) -> Stream[Embedding]:
        """The embeddings, as they are found. A refusal is raised here, and a timeout after the last of them."""
        return Stream(self._search(graph, "match", query_body(pattern, options)), "embedding", partial)

    def match_table(
        self, graph: str, pattern: PatternLike, *, partial: bool = False, **options: Unpack[QueryOptions]
    ) -> "pa.Table":
        """The embeddings as an Arrow table, with a column for each pattern vertex."""
        return read_table(self._search(graph, "match", query_body(pattern, options), Accept=ARROW), partial)

    def match_frame(
        self, graph: str, pattern: PatternLike, *, partial: bool = False, **options: Unpack[QueryOptions]
    ) -> "pd.DataFrame":
        """The embeddings as a pandas dataframe. With `properties=True` it has columns such as `a.age`."""
        return to_frame(self.match_table(graph, pattern, partial=partial, **options))

    def search(
        self,
        graph: str,
        pattern: PatternLike,
        *,
        first: bool = False,
        partial: bool = False,
        **options: Unpack[QueryOptions],
    ) -> Stream[Member]:
        """The members of a collection that contain the pattern. `first` stops at one embedding in each.

        With `returning`, `labels` or `properties`, each member has one of its embeddings.
        """
        response = self._search(graph, "search", query_body(pattern, options) | {"first": first})
        return Members(response, "member", partial)

    def to_networkx(self, graph: str, result: Any = None) -> "nx.Graph":
        """The stored graph or, given embeddings or rows, the vertices in them with all the edges among those."""
        if result is None:
            return networkx_of(self._call("GET", f"{graph_path(graph)}/export", params={"format": "json"}))
        kind, wanted = self._call("GET", graph_path(graph)), {"ids": sorted(set(ids_in(result)))}
        # An undirected edge would come from both its ends.
        once = "" if kind["directed"] else "AND id(a) <= id(b) "
        text = (
            "UNWIND $ids AS name MATCH (a) WHERE id(a) = name "
            f"OPTIONAL MATCH (a)-[e]->(b) WHERE id(b) IN $ids {once}RETURN a, collect(e)"
        )
        rows = list(self.query(graph, text, wanted))
        edges = [edge for _, edges in rows for edge in edges]
        return networkx_of(kind | {"vertices": [vertex for vertex, _ in rows], "edges": edges})

    def count(self, graph: str, pattern: PatternLike, *, partial: bool = False, **options: Unpack[QueryOptions]) -> int:
        """The exact number of embeddings, or `limit` if there are more."""
        refuse_estimate(options)
        return self.count_summary(graph, pattern, partial=partial, **options).count

    def count_summary(
        self, graph: str, pattern: PatternLike, *, partial: bool = False, **options: Unpack[CountOptions]
    ) -> Summary:
        """The count, with its status, time and effort. With `estimate`, it may end at an estimate and its interval."""
        return self._ask(Summary, f"{graph_path(graph)}/count", query_body(pattern, options), partial)

    def explain(
        self,
        graph: str,
        pattern: PatternLike,
        *,
        count: bool = False,
        partial: bool = False,
        **options: Unpack[CountOptions],
    ) -> Explanation:
        """How `match` would run the query, or with `count=True` how `count` would, and why."""
        path, body = f"{graph_path(graph)}/explain", query_body(pattern, options)
        return self._ask(Explanation, path, body, partial, params={"count": count})

    def census(self, graph: str, size: int, *, partial: bool = False, **options: Unpack[CensusOptions]) -> Census:
        """Every connected shape of 3 to 5 vertices, or in a directed graph of 3 or 4, with its count."""
        return self._ask(Census, f"{graph_path(graph)}/census", given(size=size, **options), partial)

    def submit_census(self, graph: str, size: int, **options: Unpack[CensusOptions]) -> Job:
        """The same as a job, which has progress and no default timeout. Once it is done, it has a `census`."""
        body, headers = given(size=size, **options), {"Prefer": "respond-async"}
        return Job(self._call("POST", f"{graph_path(graph)}/census", body=body, headers=headers))

    def _search(self, graph: str, route: str, body: dict[str, Any], **headers: str) -> httpx.Response:
        return self._open("POST", f"{graph_path(graph)}/{route}", body=body, headers=headers, repeatable=True)
