"""The service's answers: dictionaries whose fields are also typed attributes.

A field that a newer service adds is kept, and is reached in the same two ways.
"""

import inspect
import json
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal

from motifbase.model.queries.query import Status

# Pattern vertex -> host vertex: its id, or {"id", "label", "properties"} where those were asked for
Embedding = dict[str, Any]
# Left id -> right id
VertexMapping = dict[str, str]
JobState = Literal["queued", "running", "done", "failed", "cancelled"]


def parse_json(text: bytes) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError:
        raise
    except ValueError:
        # A count may have more digits than int() will read.
        return json.loads(text, parse_int=lambda digits: int(Decimal(digits)))


class Answer(dict[str, Any]):
    def __init__(self, *fields: Any, **more: Any) -> None:
        super().__init__(*fields, **more)
        self.update({name: _nested(value) for name, value in self.items() if type(value) in (dict, list)})

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in self and not name.startswith("__"):
                return self[name]
            if any(name in inspect.get_annotations(kind) for kind in type(self).__mro__):
                return None
            raise AttributeError(f"{type(self).__name__} has no field {name!r}")


class Fields(Answer):
    """An object within an answer."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def _nested(value: Any) -> Any:
    return Fields(value) if type(value) is dict else list(map(_nested, value)) if type(value) is list else value


class GraphDescription(Answer):
    """After an import, `description["import"]` is its report. A dry run has the first `edges`, and no version."""

    name: str
    directed: bool
    multigraph: bool
    vertex_count: int
    edge_count: int
    size: int
    member_count: int | None
    version: int
    statistics: Fields
    link: Fields | None
    dry_run: bool | None
    edges: list[Fields] | None
    # After an edit or an append: how many vertices and edges were added, removed, updated and merged
    edit: Fields | None
    # Of the query whose subgraph it is
    summary: Fields | None


class Member(Answer):
    """Of a collection. A listing gives its `vertex_count`, and a search its `count` and perhaps one `embedding`."""

    name: Any
    properties: Fields
    vertex_count: int | None
    count: int | None
    embedding: Fields | None


class Verification(Answer):
    """After a rebuild, it tells what differed before."""

    name: str
    version: int
    consistent: bool
    difference_count: int
    differences: list[str]
    rebuilt_version: int | None


class Summary(Answer):
    """How a search ended. Only the status `complete` claims that there is no more."""

    status: Status
    count: int
    seconds: float
    algorithm: str
    storage: str | None
    states: int
    database_queries: int | None
    detail: str | None
    # Of the error, under the status `error`
    code: str | None
    warnings: list[str] | None
    # Of a count under the status `estimate` or `timeout`, where `count` is only a lower bound
    estimate: int | None
    low: int | None
    high: int | None
    # Of a largest common subgraph
    steps: list[Fields] | None
    # Of a job's stored results: the cursor of the rest
    next: str | None


class Explanation(Answer):
    """After a timeout it has only its `status`. `automorphisms` is a decimal string."""

    status: Status
    algorithm: str
    storage: str
    reasons: Fields
    order: list[str]
    steps: list[str]
    candidates: dict[str, int]
    automorphisms: str
    symmetry: str
    constraints: list[list[str]]
    final_constraints: list[list[str]]
    techniques: list[str]
    plan: list[str]
    rules: list[str]
    partition: list[list[str]] | None
    paths: list[Fields] | None
    sql: Fields | None
    decomposition: list[str] | None
    # When a count would be sampled
    estimate: str | None


class Motif(Answer):
    """What a timeout left unknown is None, as is `z` where the samples do not vary."""

    name: str | None
    triad: str | None
    edges: list[list[int]]
    count: int
    # As in Summary
    estimate: int | None
    low: int | None
    high: int | None
    mean: float | None
    deviation: float | None
    z: float | None


class Census(Answer):
    status: Status
    size: int
    directed: bool
    induced: bool
    motifs: list[Motif]
    # The random graphs that were counted
    samples: int | None
    seconds: float

    def __init__(self, fields: dict[str, Any]) -> None:
        super().__init__(fields, motifs=list(map(Motif, fields["motifs"])))


class Isomorphism(Answer):
    """`isomorphic` is None after a timeout."""

    status: Status
    isomorphic: bool | None
    mapping: VertexMapping | None
    told_apart_by: str | None


class CanonicalForm(Answer):
    """`automorphisms` is a decimal string."""

    status: Status
    digest: str
    automorphisms: str
    orbits: list[list[str]]


class Distance(Answer):
    status: Status
    distance: int
    lower_bound: int
    exact: bool
    steps: list[Fields]
    mapping: VertexMapping


class Extension(Answer):
    """`Client.edit_graph` takes `add` as it stands."""

    status: Status
    cost: int
    lower_bound: int
    exact: bool
    steps: list[Fields]
    embedding: VertexMapping
    add: Fields


class Job(Answer):
    """A job as it was when it was read."""

    id: str
    kind: str
    graph: str
    state: JobState
    status: Status | None
    progress: float
    stage: str | None  # Of a running import
    count: int | None
    detail: str | None  # Of the problem of one that failed
    code: str | None
    # Of a search or a read query, once it has ended
    summary: Fields | None
    # Of a study
    report: Fields | None
    # Of a census: what `census` would have returned
    census: Fields | None
    # Of an import: what `import_graph` would have returned
    result: Fields | None

    @property
    def finished(self) -> bool:
        return self.state not in ("queued", "running")


class Watch(Answer):
    """It has the events of the versions after `since`, up to `version`. The graph is `lag` versions further."""

    name: str
    graph: str
    state: Literal["current", "lagging", "stopped"]
    version: int
    lag: int
    since: int
    incremental: bool
    code: str | None
    detail: str | None


class Event(Answer):
    """A pattern's has an `embedding`, and a query's a `row`. To go on after it, pass its `cursor` as `after`."""

    version: int
    change: Literal["added", "removed"]
    embedding: Fields | None
    row: list[Any] | None
    cursor: str
