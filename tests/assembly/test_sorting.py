from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest

from motifbase.assembly import sorting
from motifbase.assembly.spooling import Workspace


@pytest.mark.parametrize("run_bytes", [1, 2000, 40_000, 1 << 30])
@pytest.mark.parametrize(
    "keys", [[], [5], [0, 1, 2], [0, 2**31, 2**32 - 1, 2**32, 2**63 - 1], range(0, 2**45, 2**34 + 1)]
)
def test_rows_come_by_key_and_then_as_they_came_however_few_are_held(tmp_path, monkeypatch, run_bytes, keys):
    monkeypatch.setattr(sorting, "MOST_RUNS", 5)
    drawn = np.random.default_rng(0).choice(keys, 3000 if run_bytes > 1 else 100).tolist() if keys else []
    texts = [None if row % 5 else str(row) * (900 if row == 70 else 1) for row in range(len(drawn))]
    rows = pa.table({"key": pa.array(drawn, pa.int64()), "row": range(len(drawn)), "text": texts})
    expected = sorted(rows.to_pylist(), key=lambda row: row["key"])
    with closing(Workspace(tmp_path, run_bytes)) as workspace:
        ordered = sorting.Sorted(rows.to_batches(137), workspace)
        assert [row for batch in ordered.batches() for row in batch.to_pylist()] == expected
        assert [key for batch in ordered.batches(["key"]) for key in batch[0].to_pylist()] == sorted(drawn)
        assert all(batch.nbytes <= run_bytes or len(batch) == 1 for batch in ordered.batches())
        assert not list(tmp_path.iterdir())
