"""A Dask worker, or a process that resumes a job, must arrive at the same plan, whatever it runs on."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from motifbase.counting.decomposition.algebra.symbols import SymbolTable
from motifbase.counting.decomposition.sums.statistics import LinkStatistics
from motifbase.graph.statistics import spread_sample
from motifbase.graph.views.relations import OUT, EdgeKind, single
from motifbase.model.deadline import Deadline
from motifbase.model.hosts.elements import EdgeTest
from tests.matching.running import in_memory
from tests.planning.plans import labelled
from tests.processes import ROOT, environment


def processors():
    """This one, and older ones as OpenBLAS, NumPy and the C library can be made to see it."""
    features = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    yield {}
    if "X86_V3" in features:
        yield {"OPENBLAS_CORETYPE": "Haswell", "NPY_DISABLE_CPU_FEATURES": " ".join(features[1:])}
    yield {
        "OPENBLAS_CORETYPE": "Nehalem",
        "NPY_DISABLE_CPU_FEATURES": " ".join(features),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
    }


@pytest.mark.slow
def test_plans_are_the_same_on_every_processor_and_with_every_hash_seed():
    def plans(variables):
        command = [sys.executable, "-m", "tests.planning.plans"]
        return subprocess.check_output(command, cwd=ROOT, env=environment() | variables, text=True).splitlines()

    first, *others = (plans(each | {"PYTHONHASHSEED": str(seed)}) for seed, each in enumerate(processors()))
    assert len(first) > 50
    for other in others:
        assert other == first


def test_the_statistics_of_a_link_do_not_depend_on_the_lists_that_earlier_queries_left():
    host = in_memory(labelled(nx.barabasi_albert_graph(500, 4, seed=1)))
    relation = single(EdgeKind(OUT, EdgeTest("z")))

    def entries():
        symbols = SymbolTable(host)
        return LinkStatistics(symbols).entries(symbols.link(relation), 0)

    before = entries()
    host.views.build(host, [relation], Deadline())
    assert entries() == before


@pytest.mark.parametrize("count", [0, 1, 2, 255, 256, 1000, 2**31 - 1])
def test_a_sample_stands_for_every_number_once(count):
    middles, widths = spread_sample(count)
    assert widths.sum() == count
    assert ((widths.cumsum() - widths <= middles) & (middles < widths.cumsum())).all()
