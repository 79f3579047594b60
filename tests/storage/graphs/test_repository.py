import pytest

from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.storage.graphs.repository import Repository
from tests.strategies import seeded_random


@pytest.mark.parametrize("directed", [False, True])
def test_answers_agree_with_the_graph_singly_and_in_batches(runtime, store, directed):
    rng, ids = seeded_random(3), list("abcdefg")
    edges = [Edge(*rng.choices(ids[:-1], k=2)) for _ in range(25)]
    graph = Graph(tuple(map(Vertex, ids)), tuple(edges), directed, multigraph=True)
    store(graph)

    def between(source, target):
        wanted = {(source, target)} if directed else {(source, target), (target, source)}
        return sum((edge.source, edge.target) in wanted for edge in edges)

    with runtime.database.snapshot("graph") as snapshot:
        repository = Repository(snapshot.connection, snapshot.partitions, directed)
        number = repository.numbers_of([*ids, "absent", "nul\0"])
        assert sorted(number) == ids
        for batch in [[], ids[::-1], ["a", "a"], *([vertex] for vertex in ids)]:
            numbers = [number[vertex] for vertex in batch]
            for direction, (forward, back) in {"out": (1, 0), "in": (0, 1), "both": (1, 1)}.items():
                expected = [
                    sorted((number[w], w) for w in ids if forward * between(v, w) + back * between(w, v)) for v in batch
                ]
                assert repository.neighbors(numbers, direction) == expected
                pages = [[item for item in found if item[0] > 1][:2] for found in expected]
                assert repository.neighbors(numbers, direction, after=1, limit=2) == pages
