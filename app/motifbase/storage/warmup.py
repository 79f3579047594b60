"""Runs each of this package's kernels once."""

import pyarrow as pa

from motifbase.storage.binary_copy import encode_rows
from motifbase.storage.interning import Interner


def compile_kernels() -> None:
    ids = pa.array(["a"])
    encode_rows([Interner().numbers(ids), ids])
