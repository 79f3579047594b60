"""Runs each of this package's kernels once."""

import tempfile
from contextlib import closing
from pathlib import Path

import pyarrow as pa

from motifbase.assembly.assembling import Assembly, counted
from motifbase.assembly.staging import Staging
from motifbase.model.importing import EdgeBatch, ImportReport
from motifbase.storage.ingest.arranging import arrange
from motifbase.storage.ingest.binary_copy import encode_rows
from motifbase.storage.ingest.table_rows import list_rows


def compile_kernels() -> None:
    with closing(Staging(Path(tempfile.gettempdir()))) as staging:
        report = ImportReport(multigraph=True)
        for batch in counted([EdgeBatch(*(pa.array([text, text]) for text in ("a", "b", "label")))], report):
            staging.add(batch)
        encode_rows(next(list_rows(arrange(Assembly(staging, report), directed=True, multigraph=True)).chunks))
