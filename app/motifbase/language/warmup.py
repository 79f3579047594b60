"""Builds the grammar ahead of its first use."""

from motifbase.language.pattern_text import parse_pattern
from motifbase.model.limits import Limits


def compile_kernels() -> None:
    parse_pattern("(a)", Limits())
