from random import Random

from motifbase.similarity.common import koch, koch_implicit, mcsplit
from motifbase.similarity.edit import branch_and_bound, lerp_growth, overlap
from motifbase.similarity.isomorphism import invariants
from motifbase.similarity.warmup import compile_kernels
from motifbase.symmetry import refinement
from tests.similarity.common.test_search import search
from tests.similarity.definitions import EMPTY, random_pair
from tests.similarity.edit.test_distance import measure
from tests.similarity.edit.test_extension import extend
from tests.strategies import graph, pattern

KERNELS = (
    branch_and_bound._search,
    invariants._measure_components,
    koch._build_rows,
    koch._search,
    koch_implicit._search,
    lerp_growth.grow,
    lerp_growth.improve,
    mcsplit._search,
    overlap.score_of,
    refinement._refine,
)


def test_no_request_compiles_a_kernel_again(bliss):
    compile_kernels()
    assert [len(kernel.signatures) for kernel in KERNELS] == [1] * len(KERNELS)
    for pair in [(EMPTY, EMPTY), (graph("a"), graph("a-a")), *(random_pair(Random(seed)) for seed in range(20))]:
        measure(*pair, bliss)
        for text in ("a", "a-a", "a-b b-c:x c~a d:y"):
            extend(pair[0], pattern(text))
        for algorithm in ("koch", "koch-implicit", "mcsplit"):
            search(*pair, maximum=True, algorithm=algorithm)
    assert [len(kernel.signatures) for kernel in KERNELS] == [1] * len(KERNELS)
