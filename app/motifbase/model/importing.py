"""What passes from a file's reader to the loader."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa


@dataclass(frozen=True)
class Upload:
    """One file of an import, spooled to disk."""

    path: Path
    # The multipart part's name; None for a bare body
    part: str | None = None
    filename: str | None = None
    # For a file that came out of one: zip, tar or xlsx
    archive: str | None = None


@dataclass(frozen=True)
class ImportOptions:
    """The query parameters of an import. None leaves the matter to detection."""

    format: str | None = None
    directed: bool | None = None
    multigraph: bool | None = None
    on_error: Literal["fail", "skip"] = "fail"
    source: str | None = None
    target: str | None = None
    vertex_id: str | None = None
    vertex_label: str | None = None
    edge_label: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: Literal["dmy", "mdy", "text"] | None = None
    namespaces: tuple[int, ...] | None = None
    # Each is FILE=LABEL.
    file_labels: Sequence[str] = ()
    id_spaces: bool | None = None
    include: str | None = None
    collection: bool = False
    exact: bool = False


class VertexBatch(NamedTuple):
    """String arrays of one length. Properties are JSON objects as text; a column that is all null may be None."""

    ids: pa.Array
    # Lists of strings, where a vertex may have several
    labels: pa.Array | None = None
    properties: pa.Array | None = None


class EdgeBatch(NamedTuple):
    """Like VertexBatch. The ends are ids, and need not be in a VertexBatch. Ends and labels may be dictionaries."""

    sources: pa.Array
    targets: pa.Array
    labels: pa.Array | None = None
    properties: pa.Array | None = None


class MemberBatch(NamedTuple):
    """Like VertexBatch. No name repeats. The ids of a member's vertices begin with its `id_prefix`."""

    names: pa.Array
    properties: pa.Array | None = None


class MemberRun(NamedTuple):
    """Members on their way out. Those of the i-th lie from the i-th offset up to the next, with their own ids."""

    members: MemberBatch
    vertices: VertexBatch
    vertex_offsets: np.ndarray
    edges: EdgeBatch
    edge_offsets: np.ndarray


Batch = VertexBatch | EdgeBatch | MemberBatch

# The vertex property that lists a vertex's other names
ALIASES = "aliases"


@dataclass
class Part:
    """The batches that one file gave, for the doubts that only the whole graph can settle."""

    file: str | None = None
    kind: Literal["graph", "vertices", "edges"] = "edges"
    # The names of the ends' columns, if they seem to hold different kinds of thing
    unlike_ends: tuple[str, str] | None = None
    # What to ask, if its only row may be a header
    doubt_of_only_row: str | None = None
    # Whether its format means each edge as one of its own, even a bare repeat, and even one that is turned round
    is_parallel: bool = False
    lists_edges_once: bool = False
    # Whether it holds the undirected edges of a mixed graph once more, turned round
    is_mirrored: bool = False
    vertex_rows: int = 0
    edge_rows: int = 0


@dataclass(frozen=True)
class SkippedRow:
    file: str | None
    line: int | None
    reason: str


@dataclass
class ImportReport:
    """Filled while an import runs: the first part by the reader, by the time its batches end."""

    options: ImportOptions = ImportOptions()
    format: str = ""
    directed: bool = True
    # None until the loader settles it, where neither the request nor a file says
    multigraph: bool | None = None
    collection: bool = False
    # Whether nothing was guessed, and whether the files would have meant it if they hold no rows
    is_exact: bool = False
    may_be_empty: bool = False
    # One entry a file: its name, compression, encoding, delimiter, columns and their types
    detected: list[dict[str, Any]] = field(default_factory=list)
    # Rows that the format's own rules leave out, by reason
    dropped: dict[str, int] = field(default_factory=dict)
    # Under on_error=skip: how many rows were bad, and the first of them
    skipped_count: int = 0
    skipped: list[SkippedRow] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Guesses that may be wrong, and data that was not kept. The loader adds its own.
    warnings: list[str] = field(default_factory=list)
    # Of the uploads' bytes, the share that has been read, from 0 to 1
    read_share: float = 0.0
    # In the order of their batches. The loader counts each batch towards the last.
    parts: list[Part] = field(default_factory=lambda: [Part()])

    # By the loader
    edge_rows: int = 0
    merged_edges: int = 0
    merged_vertices: int = 0
    seconds: float = 0.0

    def as_json(self) -> dict[str, Any]:
        """Without what only passes from reader to loader."""
        inner = ("collection", "is_exact", "may_be_empty", "options", "read_share", "parts")
        return {name: value for name, value in asdict(self).items() if name not in inner}
