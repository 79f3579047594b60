"""Compiles this package's kernels ahead of their first use."""

from motifbase.formats.writers import embedding_batches, embedding_lines


def compile_kernels() -> None:
    embedding_lines.compile_kernel()
    embedding_batches.compile_kernel()
