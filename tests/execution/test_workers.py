import os
import threading

import pytest

from motifbase.execution.workers import Workers


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux lets a thread choose its cores")
def test_threads_wake_on_different_cores_and_then_may_use_all(monkeypatch):
    cores, held, hold = os.sched_getaffinity(0), [], os.sched_setaffinity
    monkeypatch.setattr(
        os, "sched_setaffinity", lambda thread, some: (thread and held.extend(some), hold(thread, some))
    )
    together = threading.Barrier(len(cores), timeout=60)

    def work(_):
        together.wait()
        return os.sched_getaffinity(0)

    with Workers(len(cores)) as workers:
        for _ in range(3):
            assert list(workers.map(work, cores)) == [cores] * len(cores)
    assert sorted(held) == sorted([*cores, *cores])
