from collections import Counter

import numpy as np
import pytest

from motifbase.model.repeats import merge_python_edges
from tests.strategies import seeded_random


def merged(rows, directed, multigraph):
    """Each row is a source, a target, a label's code and properties."""
    sources, targets, labels = (np.array([row[at] for row in rows], np.int32) for at in range(3))
    described = np.array([bool(row[3]) for row in rows], np.bool_)
    return merge_python_edges(
        sources, targets, labels, directed, multigraph, described, lambda some: (rows[at][3] for at in some)
    )


def expected_kept(rows, directed):
    def link(row):
        return *(row[:2] if directed else sorted(row[:2])), row[2]

    described, seen, unpaired, kept = {link(row) for row in rows if row[3]}, set(), Counter(), []
    for row in rows:
        key, is_turned = (link(row), str(row[3])), not directed and row[0] > row[1]
        is_second = unpaired[key, not is_turned] > 0
        unpaired[key, is_turned != is_second] += -1 if is_second else 1
        kept.append(link(row) not in seen or (link(row) in described and not is_second))
        seen.add(link(row))
    return kept, sum(kept) > len(seen)


@pytest.mark.parametrize("directed", [False, True])
def test_random_rows_are_merged_as_one_by_one(directed):
    rng = seeded_random(directed)
    for _ in range(300):
        values = rng.choice([[{}], [{}, {}, {"n": 1}], [{"n": 1}, {"n": 2}, {"n": True}]])
        rows = [(*rng.choices(range(3), k=2), rng.randrange(2), rng.choice(values)) for _ in range(rng.randrange(25))]
        kept, multigraph = expected_kept(rows, directed)
        found, simple = merged(rows, directed, None), merged(rows, directed, False)
        assert (found.kept.tolist(), found.multigraph, found.lost.any()) == (kept, multigraph, False)
        assert simple.lost.tolist() == [
            k and not s and bool(r[3]) for k, s, r in zip(kept, simple.kept, rows, strict=True)
        ]
        assert merged(rows, directed, True).kept.all()


@pytest.mark.parametrize(
    ("forth", "back", "count"),
    [
        ({"a": 1, "b": {"x": 1, "y": 2}}, {"b": {"y": 2, "x": 1.0}, "a": 1}, 1),
        ({"a": [1, 2]}, {"a": [2, 1]}, 2),
        ({"a": 10**30}, {"a": 10**30 + 1}, 2),
        ({"a": -1}, {"a": -2}, 2),
        ({"a": "1"}, {"a": 1}, 2),
    ],
)
def test_two_directions_are_compared_by_value(forth, back, count):
    assert merged([(0, 1, 0, forth), (1, 0, 0, back)], False, None).kept.sum() == count
