"""Runs each of this package's kernels once."""

import numpy as np

from motifbase.storage.edits.list_rows import merge_entries


def compile_kernels() -> None:
    merge_entries(*np.zeros((5, 1), np.int64))
