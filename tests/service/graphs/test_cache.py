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


def test_a_footprint_is_estimated_until_a_copy_is_measured(runtime, store):
    ids = [f"{i:0300}" for i in range(900)]
    store(Graph(tuple(Vertex(id, None, {"text": id}) for id in ids), tuple(Edge(id, ids[0]) for id in ids)))
    cache, text = runtime.part(GraphCache), PropertyNames(frozenset({"text"}))
    with runtime.database.snapshot("graph") as snapshot:
        estimated, with_text = cache.footprint(snapshot, PropertyNames()), cache.footprint(snapshot, text)
        cache.load(snapshot, PropertyNames(), Deadline())
        measured = cache.footprint(snapshot, PropertyNames())
    assert (estimated.measured, measured.measured, measured.fits) == (False, True, True)
    assert 0.9 < estimated.nbytes / measured.nbytes < 1.1
    assert 900 * 300 < with_text.nbytes - estimated.nbytes < 900 * 330
