"""Stored graphs: import, describe, edit, export, verify, delete."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, Unpack

from motifbase.client.answers import GraphDescription, Job, Member, Verification
from motifbase.client.connection import error_of, segment
from motifbase.client.conversion.members import collection_object, member_object, python_members
from motifbase.client.conversion.options import ReadingOptions, label_rules
from motifbase.client.errors import GraphExportWarning, JobFailed, warn, warn_of
from motifbase.client.job_calls import JobCalls
from motifbase.client.queries import given
from motifbase.client.streams import Destination, format_of, save
from motifbase.client.uploads import Sources, UploadBody

# A smaller import is over before a progress report could say anything.
WATCHED_IMPORT_BYTES = 8 << 20
EXPORT_FORMATS = {".json": "json", ".graphml": "graphml", ".csv": "edgelist", ".parquet": "parquet", ".zip": "zip"}

Direction = Literal["out", "in", "both"]
# Called with the stage ("upload", then "import") and its share from 0 to 1, or None while that is unknown
ImportProgress = Callable[[str, float | None], None]


class AppendOptions(ReadingOptions, total=False):
    """The query parameters of an append."""

    key: str | Sequence[str] | None
    dry_run: bool | None


class ImportOptions(ReadingOptions, total=False):
    """The query parameters of an import."""

    replace: bool | None
    dry_run: bool | None


def graph_path(name: str) -> str:
    return f"/v1/graphs/{segment(name)}"


def _packed(sources: Sources | None, options: Mapping[str, Any]) -> Sources | None:
    """Python graphs that are to be members travel as one file."""
    members = python_members(sources) if options.get("collection") else None
    return sources if members is None else collection_object(members)


class GraphCalls(JobCalls):
    def graphs(self, *, limit: int | None = None, after: str | None = None) -> list[GraphDescription]:
        """All by name, or the first `limit` whose names follow `after`."""
        page = given(limit=limit, cursor=after)
        return [GraphDescription(graph) for graph in self._call("GET", "/v1/graphs", params=page)["graphs"]]

    def graph(self, name: str) -> GraphDescription:
        return GraphDescription(self._call("GET", graph_path(name)))

    def import_graph(
        self,
        name: str,
        edges: Sources | None = None,
        *,
        vertices: Sources | None = None,
        on_progress: ImportProgress | None = None,
        **options: Unpack[ImportOptions],
    ) -> GraphDescription:
        """Store a path, bytes, a binary file, a graph object, a Python graph or a dataframe, or a list of them.

        `vertices` takes vertex tables. With `on_progress`, a large import runs as a job so that it can be watched.
        Each of the report's `warnings` is issued as a GraphImportWarning. `dry_run=True` stores nothing.
        `file_labels={"knows.csv": "knows"}` labels the rows of a file, given by path, pattern or number from 1.
        With `collection=True` the graphs of files, of a list or of a dictionary are kept apart, as named members.
        """
        return self._load(("PUT", graph_path(name)), edges, vertices, on_progress, options)

    def append_graph(
        self,
        name: str,
        edges: Sources | None = None,
        *,
        vertices: Sources | None = None,
        on_progress: ImportProgress | None = None,
        **options: Unpack[AppendOptions],
    ) -> GraphDescription:
        """Add what `import_graph` takes to a stored graph, as one edit.

        With `key`, an edge with the same ends, label and value of that property is updated, so a call can be repeated.
        """
        return self._load(("POST", f"{graph_path(name)}/append"), edges, vertices, on_progress, options)

    def _load(
        self,
        route: tuple[str, str],
        edges: Sources | None,
        vertices: Sources | None,
        on_progress: ImportProgress | None,
        options: Mapping[str, Any],
    ) -> GraphDescription:
        report = on_progress or (lambda stage, share: None)

        def on_sent(share: float | None) -> None:
            report("upload", share)
            if share == 1:
                report("import", None)

        with UploadBody(_packed(edges, options), vertices, on_sent) as body:
            as_job = on_progress is not None and (body.size or 0) >= WATCHED_IMPORT_BYTES
            answer = self._upload(route, body, options, as_job)
        if "state" not in answer:
            warn_of(answer)
            return GraphDescription(answer)
        try:
            job = self.wait(Job(answer), on_progress=lambda job: report("import", job.progress or None))
        except JobFailed as failure:
            # The same error as a smaller file would have met
            if problem := (failure.answer or {}).get("problem"):
                raise error_of(problem) from None
            raise
        except KeyboardInterrupt:
            self.cancel_job(answer["id"])
            raise
        return GraphDescription(job.result or {})

    def submit_import(
        self,
        name: str,
        edges: Sources | None = None,
        *,
        vertices: Sources | None = None,
        **options: Unpack[ImportOptions],
    ) -> Job:
        """Upload as `import_graph` does, and leave the rest to a job."""
        with UploadBody(_packed(edges, options), vertices, None) as body:
            return Job(self._upload(("PUT", graph_path(name)), body, options, as_job=True))

    def submit_append(
        self,
        name: str,
        edges: Sources | None = None,
        *,
        vertices: Sources | None = None,
        **options: Unpack[AppendOptions],
    ) -> Job:
        """Upload as `append_graph` does, and leave the rest to a job."""
        with UploadBody(_packed(edges, options), vertices, None) as body:
            return Job(self._upload(("POST", f"{graph_path(name)}/append"), body, options, as_job=True))

    def _upload(self, route: tuple[str, str], body: UploadBody, options: Mapping[str, Any], as_job: bool) -> Any:
        parameters = given(**options)
        if "namespaces" in parameters:
            parameters["namespaces"] = ",".join(map(str, parameters["namespaces"]))
        if "file_labels" in parameters:
            parameters["file_labels"] = label_rules(parameters["file_labels"], body.sources)
        headers = {"Prefer": "respond-async"} if as_job else {}
        return self._call(*route, files=body.files, params=parameters, headers=headers)

    def edit_graph(
        self,
        name: str,
        *,
        add: Mapping[str, Any] | None = None,
        remove: Mapping[str, Any] | None = None,
        update: Mapping[str, Any] | None = None,
        key: str | Sequence[str] | None = None,
    ) -> GraphDescription:
        """Removes, updates and then adds, atomically. Each of the three is {"vertices": [...], "edges": [...]}.

        An entry of `update` names one vertex or edge, and has properties to `set` or names to `unset`. With `key`, an
        edge to add updates the one with the same ends, label and value of that property.
        A collection also takes "members": names to remove, and to add what `import_graph` takes, or member objects.
        """
        if add and (members := python_members(add.get("members"))):
            add = {**add, "members": list(map(member_object, members))}
        body = given(add=add, remove=remove, update=update, key=key)
        return GraphDescription(self._call("PATCH", graph_path(name), body=body))

    def verify_graph(self, name: str, *, rebuild: bool = False) -> Verification:
        """Check the packed lists and properties, degrees and counts against the tables, and perhaps rebuild them."""
        return Verification(self._call("POST", f"{graph_path(name)}/verify", params={"rebuild": rebuild}))

    def delete_graph(self, name: str) -> None:
        self._call("DELETE", graph_path(name))

    def members(self, name: str) -> Iterator[Member]:
        """Those of a collection, oldest first, fetched a page at a time."""
        return map(Member, self._paged(f"{graph_path(name)}/members", "members"))

    def neighbors(self, name: str, vertex: str | int, direction: Direction = "both") -> Iterator[str]:
        """The ids next to a vertex, fetched a page at a time."""
        return self._paged(f"{graph_path(name)}/neighbors", "neighbors", vertex=vertex, direction=direction)

    def neighborhood(self, name: str, vertices: Sequence[str], *, neighbors: int | None = None) -> dict[str, Any]:
        """A graph object: these vertices, up to `neighbors` others next to each, and the edges that touch them."""
        body = given(vertices=vertices, neighbors=neighbors)
        return self._call("POST", f"{graph_path(name)}/neighborhood", body=body, repeatable=True)

    def export_graph(
        self,
        name: str,
        destination: Destination,
        *,
        format: str | None = None,
        table: Literal["edges", "vertices"] | None = None,
        exact: bool | None = None,
        member: str | None = None,
    ) -> None:
        """Write to a path or a binary file. The format defaults to what a path's ending says, else to JSON.

        `zip` is an archive of all its tables. An edge list or a Parquet file holds one `table`, by default the edges,
        and a GraphExportWarning names what that leaves out. An edge list guards text such as `@oak` against
        spreadsheets with an apostrophe, unless it must be `exact`. `member` takes one graph of a collection.
        """
        format = format or format_of(destination, EXPORT_FORMATS)
        parameters = given(format=format, table=table, exact=exact, member=member)
        response = self._open("GET", f"{graph_path(name)}/export", params=parameters)
        save(response, destination)
        if left_out := response.headers.get("Motifbase-Left-Out"):
            warn(f"This table leaves out: {left_out}. The format zip holds the whole graph.", GraphExportWarning)
