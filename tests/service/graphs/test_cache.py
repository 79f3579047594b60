from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.service.graphs.cache import GraphCache, PropertyNames
from tests.searches import count


def test_a_copy_gains_the_columns_that_queries_name(client, runtime, store):
    vertices = tuple(Vertex(str(i), None, {"n": i}) for i in range(4))
    info = store(Graph(vertices, tuple(Edge(str(i), str(i // 2), None, {"w": i}) for i in range(4))))
    cache = runtime.part(GraphCache)
    with runtime.database.snapshot("graph") as snapshot:
        copy = cache.load(snapshot, PropertyNames(), Deadline())
    before = copy.nbytes
    assert count(client, "graph", "(a)-[e]->(b) WHERE e.w >= 2 AND a.n < 3", storage="memory")["count"] == 1
    assert cache.find(info, PropertyNames(frozenset("n"), frozenset("w"))) is copy and copy.nbytes > before
