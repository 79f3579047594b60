"""Builds the grammar ahead of its first use, and what the binder makes on its first."""

from motifbase.language.query_text import parse_query
from motifbase.model.limits import Limits


def compile_kernels() -> None:
    text = "MATCH (a:A {key: $key})-[e:E]->(b) WHERE e.n > 1 RETURN b.name, count(*) AS n ORDER BY n DESC"
    parse_query(text, {"key": 1}, None, "auto", Limits(), lambda _: None, {})
