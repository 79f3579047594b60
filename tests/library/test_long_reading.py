import pytest

import motifbase


@pytest.mark.parametrize(
    "ask",
    [
        lambda graph, **options: graph.query(f"RETURN size({list(range(50_000))})", **options),
        lambda graph, **options: graph.query("RETURN size($x)", {"x": list(range(100_000))}, **options),
        lambda graph, **options: graph.match("(a)" + "-->(a)" * 30_000, **options),
    ],
)
def test_what_is_not_read_in_time_is_a_timeout(ask):
    graph = motifbase.Graph([(1, 2)])
    with pytest.raises(motifbase.SearchTimeout):
        list(ask(graph, timeout=1e-9))
    results = ask(graph, timeout=1e-9, partial=True)
    assert (list(results), results.summary.status) == ([], "timeout")
