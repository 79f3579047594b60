"""Runs this package's kernel once."""

import pyarrow as pa

from motifbase.assembly.columns.json_members import members_of
from motifbase.model.arrays import Texts


def compile_kernels() -> None:
    members_of(Texts.of(pa.array(['{"a":1}'])))
