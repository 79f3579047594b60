"""Runs each of this package's kernels once."""

import tempfile
from contextlib import closing
from pathlib import Path

import pyarrow as pa

from motifbase.assembly.assembling import Assembly
from motifbase.assembly.spooling import Workspace
from motifbase.assembly.staging import Staging
from motifbase.formats.batches import counted
from motifbase.model.importing import EdgeBatch, ImportReport
from motifbase.storage.ingest.arranging import Arrangement
from motifbase.storage.ingest.binary_copy import encode_rows
from motifbase.storage.ingest.table_rows import vertex_rows


def compile_kernels() -> None:
    with closing(Workspace(Path(tempfile.gettempdir()))) as workspace:
        staging, report = Staging(workspace), ImportReport(multigraph=True)
        for batch in counted([EdgeBatch(*(pa.array([text, text]) for text in ("a", "b", "label")))], report):
            staging.add(batch)
        encode_rows(next(vertex_rows(Arrangement(Assembly(staging, report), directed=True, multigraph=True)).chunks))
