"""Compiles the dump reader's kernels ahead of their first use."""

import numpy as np

from motifbase.formats.readers.mediawiki import lookup, tuples


def compile_kernels() -> None:
    data = np.frombuffer(b"(1);", np.uint8)
    out = tuples.Output(np.zeros((1, 3), np.int64), np.zeros(3, np.int64), np.zeros(4, np.uint8))
    tuples.scan_tuples(data, 0, data, tuples.Columns(np.array([tuples.INTEGER]), np.array([0])), out)
    lookup.TitleIndex(lookup.Titles(np.zeros(1, np.int64), out.offsets[:2], out.text))
