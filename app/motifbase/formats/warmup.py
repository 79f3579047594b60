"""Compiles this package's kernels, and builds the pattern grammar, ahead of their first use."""

from motifbase.formats.writers import embedding_batches, embedding_lines
from motifbase.language.pattern_text import parse_pattern
from motifbase.model.limits import Limits


def compile_kernels() -> None:
    embedding_lines.compile_kernel()
    embedding_batches.compile_kernel()
    parse_pattern("(a)", Limits())
