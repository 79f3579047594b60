"""Runs each kernel of this package once."""

from motifbase.kernels.pausing import run_through
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.limits import Limits
from motifbase.similarity.common.search import CommonSubgraphs, Parameters
from motifbase.similarity.edit import distance
from motifbase.similarity.isomorphism import decision
from motifbase.similarity.isomorphism.bliss_pool import BlissPool


def compile_kernels() -> None:
    # No invariant but color refinement tells these trees apart, and no bound proves their distance.
    left, right = (_tree(branch) for branch in "bc")
    bliss, limits, deadline = BlissPool(), Limits(), Deadline()
    run_through(decision.solve(left, right, "canonical", bliss, limits, deadline))
    run_through(distance.solve(left, right, "lerp", bliss, limits, deadline))
    for algorithm in ("koch", "koch-implicit", "mcsplit"):
        CommonSubgraphs(left, right, Parameters(maximum=True, algorithm=algorithm), limits, deadline).advance()


def _tree(branch: str) -> GraphArrays:
    edges = tuple(Edge(*ends) for ends in (("a", "b"), ("b", "c"), ("c", "d"), ("d", "e"), (branch, "f")))
    return GraphArrays.from_graph(Graph(tuple(map(Vertex, "abcdef")), edges, directed=False))
