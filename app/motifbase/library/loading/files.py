"""Files, through the readers that the service imports with."""

import io
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from motifbase.assembly.assembling import Assembly
from motifbase.assembly.columns.parts import Objects, Part, column_from
from motifbase.assembly.edge_ends import oriented, unpack
from motifbase.assembly.edge_rows import ranked_properties
from motifbase.assembly.files.reading import Files
from motifbase.assembly.spooling import Workspace
from motifbase.assembly.staging import SPOOLED_COPIES, Staging
from motifbase.client.conversion.arrow_values import ArrowValues, coded_labels
from motifbase.client.conversion.options import label_rules
from motifbase.client.conversion.parts import OWN_LABELS, Attributes, GraphParts
from motifbase.library.loading.reports import warn_of_report
from motifbase.model.allowance import Allowance
from motifbase.model.arrays import MISSING, NO_LABEL, Int32s, MixedColumn, PropertyColumn
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import ImportOptions, ImportReport, Upload
from motifbase.model.limits import Limits
from motifbase.model.member_ids import split_id
from motifbase.questions.fields import choice

# Places, and the JSON objects that stand there
Described = Iterable[tuple[np.ndarray, pa.Array]]


def file_parts(files: Any, options: dict[str, Any], limits: Limits, allowance: Allowance) -> GraphParts:
    tables = options.pop("vertices", ())
    choice(options, "on_error", ("fail", "skip"))
    report = ImportReport()
    # The readers unpack an archive beside it, which must not be the caller's folder.
    with tempfile.TemporaryDirectory(prefix="motifbase-") as folder, closing(Workspace(Path(folder))) as workspace:
        staging = Staging(workspace)
        named = [
            (part, file)
            for part, some in (("edges", files), ("vertices", tables))
            for file in (some if isinstance(some, list | tuple) else [some])
        ]
        uploads = [_upload(file, part, Path(folder, str(index))) for index, (part, file) in enumerate(named)]
        options["file_labels"] = label_rules(options.get("file_labels", {}), [file for _, file in named])
        read = Files(uploads, ImportOptions(**options), limits, allowance)
        with closing(read.batches(report, Deadline())) as coming:
            for batch in coming:
                staging.add(batch)
                read.allowance.check_expansion(SPOOLED_COPIES * staging.spooled_bytes)
                read.allowance.check_memory(staging.resident_bytes)
        parts = _parts(Assembly(staging, report), report)
    warn_of_report(report)
    return parts


def _parts(graph: Assembly, report: ImportReport) -> GraphParts:
    nodes, labels = graph.ids.to_pylist(), graph.vertices.label_sets()

    def attributes(codes: Int32s, properties: Described, count: int) -> Attributes:
        columns = _columns(properties, count)
        if (codes != NO_LABEL).any():
            columns[OWN_LABELS] = coded_labels([*labels, None], np.where(codes == NO_LABEL, len(labels), codes))
        return columns

    # Bare repeats are left to the merging that all sources get.
    ends, codes = [np.empty(0, np.int64)], [np.empty(0, np.int32)]
    for batch in graph.edges.batches():
        ends.append(oriented(batch["ends"].to_numpy(), report.directed))
        codes += [batch["label"].to_numpy()] if "label" in batch.schema.names else []
    sources, targets = unpack(np.concatenate(ends))
    of_vertices = attributes(graph.vertices.labels, graph.vertices.properties(), len(nodes))
    of_edges = attributes(np.concatenate(codes), ranked_properties(graph.edges.batches()), len(sources))
    members: dict[Any, dict[str, Any]] | None = None
    if report.collection:
        rows = (row for batch in graph.staging.members for row in batch.to_pylist())
        members = {row["name"]: json.loads(row["properties"] or "{}") for row in rows}
        nodes = list(map(split_id, nodes))
    kind = report.directed, report.multigraph or None
    return GraphParts(nodes, sources, targets, of_vertices, of_edges, *kind, OWN_LABELS, OWN_LABELS, members=members)


def _columns(properties: Described, count: int) -> Attributes:
    parts: dict[str, list[Part]] = {}
    for places, texts in properties:
        for part in Objects(places, texts).parts() if len(places) else ():
            parts.setdefault(str(part.name), []).append(part)
    return {name: _values(column_from(some, count)) for name, some in parts.items()}


def _values(column: PropertyColumn) -> Sequence[Any]:
    if not isinstance(column, MixedColumn):
        return ArrowValues(column)
    # Through JSON, so that no two items share a list
    return json.loads(json.dumps([None if code == MISSING else column.values[code] for code in column.codes.tolist()]))


def _upload(file: Any, part: str, place: Path) -> Upload:
    if isinstance(file, str | os.PathLike):
        path = Path(file).expanduser()
        with path.open("rb") as opened:
            try:
                if not path.is_file():
                    raise io.UnsupportedOperation
                place.symlink_to(path.resolve())
            except OSError:
                _copy(opened, place)
        return Upload(place, part, path.name)
    if isinstance(file, io.TextIOBase) or not (isinstance(file, bytes) or hasattr(file, "read")):
        raise InvalidInput(f'Give a file as a path, as bytes or opened in mode "rb", not as a {type(file).__name__}.')
    _copy(io.BytesIO(file) if isinstance(file, bytes) else file, place)
    return Upload(place, part, Path(name).name if isinstance(name := getattr(file, "name", None), str) else None)


def _copy(file: Any, place: Path) -> None:
    with place.open("wb") as copy:
        shutil.copyfileobj(file, copy)
