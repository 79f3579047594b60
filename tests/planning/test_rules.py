"""Each rule has golden plans, and changes no answer.

A file in golden/ holds cases: a line of JSON with the request's fields, and the plan's steps below it. After a change
that is meant, write the files anew with `UPDATE_GOLDEN=1`, and read the difference.
"""

import json
import os
import re
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.graph.memory_host import MemoryHost
from motifbase.language.pattern_text import parse_pattern
from motifbase.model.arrays import GraphArrays, MemberTable, Spans
from motifbase.model.limits import Limits
from motifbase.model.queries.query import Query
from motifbase.planning.explanation import explain
from motifbase.planning.rules import RULE_NAMES
from tests import brute_force, read_queries
from tests.matching.running import as_graph, batches_of, in_memory, pipeline_of
from tests.strategies import cases, clique, graph, seeded

GOLDEN = Path(__file__).with_name("golden")
# tests/execution/test_read_queries.py has the rules of read queries. Those that choose a matcher need larger hosts,
# and are held to listing in tests/counting/ and tests/planning/test_stalls.py.
OF_PATTERNS = [name for name in RULE_NAMES if re.search(r'^{"pattern"', (GOLDEN / f"{name}.txt").read_text(), re.M)]
HOSTS = {
    "K9": lambda: graph(clique(9), directed=False),
    "K60": lambda: graph(clique(60), directed=False),
    "K30,30": lambda: as_graph(nx.complete_bipartite_graph(30, 30)),
    "labelled K60": lambda: graph(" ".join([clique(60), *(f"{v}:{'wxyz'[v % 4]}" for v in range(60))]), directed=False),
}


def two_triangles():
    """As a collection."""
    arrays = GraphArrays.from_graph(graph("a:x b c d e f a-b b-c c-a d-e e-f f-d"))
    spans = Spans(np.array([0, 3], np.int32), np.array([3, 6], np.int32))
    names, properties = (pa.array(texts, pa.large_string()) for texts in (["1", "2"], ["{}"] * 2))
    return MemoryHost(replace(arrays, members=MemberTable(spans, names, properties)))


def explained(request, without=()):
    fields = json.loads(request)
    is_collection, has_parallel_edges = fields.pop("collection", False), fields.pop("parallel", False)
    if text := fields.pop("query", None):
        host = two_triangles() if is_collection else in_memory(graph("a-b b-a b-c c-a c-d d-e e-a e-c"))
        if has_parallel_edges:
            host = in_memory(graph("a-b:road a-b:road b-a:road b-c:rail c-a:rail", multigraph=True))
        return explain(read_queries.pipeline_of(host, text, without=(*without, "quick_start"), **fields).plan)
    counting, pattern = fields.pop("count", False), parse_pattern(fields.pop("pattern"), Limits())
    host = two_triangles() if is_collection else in_memory(HOSTS[fields.pop("host", "K9")]())
    return explain(pipeline_of(host, Query(pattern, **fields), counting, without=without).plan)


@pytest.mark.parametrize("rule", RULE_NAMES)
def test_golden_plans(rule):
    file = GOLDEN / f"{rule}.txt"
    requests = [line for line in file.read_text().splitlines() if line.startswith("{")]
    blocks, applied = [], []
    for request in requests:
        # In so small a host it is nearly always cheaper to follow edges, and the other rules serve the matchers.
        others = {"follow_edges"} - {rule}
        on, off = explained(request, others), explained(request, [rule, *others])
        applied.append(rule in on["rules"])
        assert rule not in off["rules"]
        assert (on["plan"] != off["plan"]) == applied[-1]
        lines = [f"  {step}" for step in on["plan"]]
        lines += ["without it:", *(f"  {step}" for step in off["plan"])] if applied[-1] else ["does not apply"]
        blocks.append("\n".join([request, *lines, ""]))
    if os.environ.get("UPDATE_GOLDEN"):
        file.write_text("\n".join(blocks))
    assert "\n".join(blocks) == file.read_text()
    assert set(applied) == {True, False}


@pytest.mark.parametrize("without", [*([name] for name in OF_PATTERNS), RULE_NAMES], ids=[*OF_PATTERNS, "all"])
@seeded(60)
@given(
    cases(),
    st.sampled_from(["monomorphism", "induced", "homomorphism", "inscribed"]),
    st.booleans(),
    st.sampled_from(["plan", "vf2", "ullmann"]),
    st.sampled_from(["full", "exploratory", "none"]),
    st.sampled_from([None, None, 0, 1, 5]),
)
def test_the_answer_is_the_same_with_and_without(without, case, mode, distinct, algorithm, symmetry, limit):
    host, pattern = case
    distinct &= mode != "homomorphism"
    query, memory = Query(pattern, mode, distinct, algorithm, symmetry=symmetry, limit=limit), in_memory(host)
    total = brute_force.count(host, pattern, mode, distinct)
    expected = total if limit is None else min(total, limit)
    for disabled in ((), without):
        assert sum(batch.count for batch in batches_of(pipeline_of(memory, query, True, without=disabled))) == expected
        batches = batches_of(pipeline_of(memory, query, without=disabled))
        rows = [tuple(host.vertices[v].id for v in row) for batch in batches for row in batch.vertices.tolist()]
        assert len(brute_force.embeddings(host, pattern, mode).intersection(rows)) == len(rows) == expected
        if expected == total:
            brute_force.assert_answer(rows, host, pattern, mode, distinct)
