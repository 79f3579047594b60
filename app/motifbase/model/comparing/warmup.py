"""Runs this package's kernel once."""

import pyarrow as pa

from motifbase.model.comparing.text_times import epochs_of


def compile_kernels() -> None:
    epochs_of(pa.array(["1970-01-01"], pa.large_string()))
