from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest

from motifbase.assembly import ordering
from motifbase.assembly.staging import PropertySpool


@pytest.mark.parametrize("held", [1, 3000, 1 << 20])
@pytest.mark.parametrize("described", [0, 1, 150, 200])
def test_properties_come_in_order_of_place_however_few_are_held(tmp_path, monkeypatch, held, described):
    monkeypatch.setattr(ordering, "ORDERED_BYTES", held)
    monkeypatch.setattr(ordering, "CHUNK_ROWS", 70)
    places = np.random.default_rng(0).permutation(200)[:described]
    texts = {place: str(place) * (500 if place == 7 else 1) for place in places.tolist()}
    with closing(PropertySpool(tmp_path)) as spool:
        for some in np.array_split(places, 4):
            spool.add_at(some, pa.array([texts[place] for place in some], pa.string()))
        ordered = list(ordering.in_order(spool.chunks(), range(200), spool))
    found = [pair for part, some in ordered for pair in zip(range(200)[part], some.to_pylist(), strict=True)]
    assert found == [(place, texts.get(place)) for place in range(200)]
    assert all(sum(map(len, some.drop_null().to_pylist())) <= held for _, some in ordered if len(some) > 1)
