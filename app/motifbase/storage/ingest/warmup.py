"""Runs each of this package's kernels once."""

import tempfile
from contextlib import closing
from pathlib import Path

import pyarrow as pa

from motifbase.assembly.staging import Staging
from motifbase.model.importing import EdgeBatch
from motifbase.storage.ingest.arranging import Arrangement
from motifbase.storage.ingest.binary_copy import encode_rows


def compile_kernels() -> None:
    with closing(Staging(Path(tempfile.gettempdir()))) as staging:
        staging.add(EdgeBatch(pa.array(["a", "a"]), pa.array(["b", "b"])))
        encode_rows(next(Arrangement(staging, directed=True, multigraph=True).list_chunks()))
