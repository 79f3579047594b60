"""Runs each of this package's kernels once."""

import tempfile
from contextlib import closing
from pathlib import Path

import pyarrow as pa

from motifbase.assembly.assembling import Assembly
from motifbase.assembly.staging import Staging
from motifbase.model.importing import EdgeBatch, ImportReport
from motifbase.storage.ingest.arranging import Arrangement
from motifbase.storage.ingest.binary_copy import encode_rows


def compile_kernels() -> None:
    with closing(Staging(Path(tempfile.gettempdir()))) as staging:
        report = ImportReport(multigraph=True)
        staging.add(EdgeBatch(pa.array(["a", "a"]), pa.array(["b", "b"])))
        encode_rows(next(Arrangement(Assembly(staging, report), directed=True, multigraph=True).list_chunks()))
