import numpy as np
import pytest

from scripts.benchmarks.link_generator import generate_links, write_links


@pytest.mark.parametrize(("scale", "vertices", "edges"), [(0.001, 152, 3331), (0.02, 3036, 66_616)])
def test_the_graph_is_simple_and_has_exactly_its_size(scale, vertices, edges):
    links = generate_links(scale)
    assert len(links) == len(np.unique(links, axis=0)) == edges
    assert np.unique(links).tolist() == list(range(vertices))
    assert (links[:, 0] != links[:, 1]).all()


def test_the_file_follows_the_seed(tmp_path):
    write_links(tmp_path / "links.tsv", 0.005)
    written = np.loadtxt(tmp_path / "links.tsv", np.int32, delimiter="\t")
    assert np.array_equal(written, generate_links(0.005))
    assert not np.array_equal(written, generate_links(0.005, seed=2))


@pytest.mark.slow
def test_the_full_graph_has_hubs_mutual_links_and_triangles():
    links = generate_links().tolist()
    successors, predecessors = ([set() for _ in range(151_817)] for _ in range(2))
    for source, target in links:
        successors[source].add(target)
        predecessors[target].add(source)
    assert len(links) == 3_330_819
    assert 8000 < max(map(len, predecessors)) < 11_000
    assert 900 < max(map(len, successors)) < 2500
    some = links[::50]
    assert sum(a in successors[b] for a, b in some) / len(some) == pytest.approx(0.235, rel=0.15)
    assert 50 * sum(len(successors[b] & predecessors[a]) for a, b in some) / 3 == pytest.approx(436_000, rel=0.15)
    assert 50 * sum(len(successors[b] & successors[a]) for a, b in some) == pytest.approx(2_300_000, rel=0.15)
