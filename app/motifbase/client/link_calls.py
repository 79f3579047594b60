"""Graphs that follow tables in a database."""

from collections.abc import Mapping, Sequence
from typing import Any

from motifbase.client.answers import Fields, GraphDescription
from motifbase.client.connection import Connection
from motifbase.client.graph_calls import graph_path
from motifbase.client.queries import given

# Each a name, or an object with `table` and what is not to follow from its keys
Tables = Sequence[str | Mapping[str, Any]]


class LinkedGraph(GraphDescription):
    """A dry run has only these two fields."""

    mapping: Fields
    left_out: list[str]


class LinkCalls(Connection):
    def link_graph(
        self,
        name: str,
        source: str,
        *,
        schema: str | None = None,
        vertices: Tables | None = None,
        edges: Tables | None = None,
        decoding: bool | None = None,
        replace: bool | None = None,
        dry_run: bool | None = None,
    ) -> LinkedGraph:
        """Make a graph that follows tables of a database, which the service knows as `source`.

        `dry_run=True` stores nothing. Its `mapping` may be changed and passed back, as `link_graph(name, **mapping)`.
        """
        body = given(source=source, schema=schema, vertices=vertices, edges=edges, decoding=decoding)
        parameters = given(replace=replace, dry_run=dry_run)
        return LinkedGraph(self._call("PUT", f"{graph_path(name)}/link", body=body, params=parameters))

    def sync_graph(self, name: str, *, timeout: float | None = None) -> GraphDescription:
        """Wait until all that the source has committed is in the linked graph."""
        return GraphDescription(self._call("POST", f"{graph_path(name)}/link/sync", params=given(timeout=timeout)))

    def unlink_graph(self, name: str) -> None:
        """Stop following, and leave an ordinary graph."""
        self._call("DELETE", f"{graph_path(name)}/link")
