import os
import time

import pytest

from motifbase.model.errors import Unavailable
from motifbase.service import warmup
from tests.processes import given_time
from tests.strategies import graph

RECORDING = """
import os, pathlib, time

def compile_kernels():
    folder = pathlib.Path(__file__).parent
    with (folder / f"{__name__}.log").open("a") as log:
        print(os.getpid(), file=log)
    while not (folder / "last_package.log").exists():
        time.sleep(0.01)
"""


def test_each_package_with_kernels_is_found():
    assert {"motifbase.storage.ingest.warmup", "motifbase.matching.paths.warmup"} <= set(warmup.warmup_modules())
    assert warmup.__name__ not in warmup.warmup_modules()


def test_another_process_helps_when_the_cache_is_cold(tmp_path, monkeypatch):
    names = ["first_package", "last_package"]
    for name in names:
        (tmp_path / f"{name}.py").write_text(RECORDING)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(warmup, "warmup_modules", lambda: names)
    monkeypatch.setattr(warmup, "usable_cores", lambda: 2)
    monkeypatch.setattr(warmup, "_WARM_SECONDS", 0.5)
    warmup.compile_kernels()
    first, last = ([int(pid) == os.getpid() for pid in (tmp_path / f"{n}.log").read_text().split()] for n in names)
    assert (first, last) == ([True], [False, True])


def test_a_failure_keeps_the_service_unready(runtime, monkeypatch):
    monkeypatch.setattr(warmup, "warmup_modules", lambda: ["no_such_module"])
    part = warmup.Warmup(runtime)
    part.start()
    part.wait()
    with pytest.raises(Unavailable, match="could not be compiled"):
        part.check()


def test_a_search_that_comes_early_waits_without_spending_its_timeout(start_service, store, monkeypatch):
    warmup.compile_kernels()
    store(graph("a-b"), "early")

    def count_early(timeout):
        service = start_service()
        monkeypatch.setattr(warmup, "compile_kernels", lambda: time.sleep(timeout + 1))
        part = service.runtime.part(warmup.Warmup)
        part.start()
        answer = service.client.post("/v1/graphs/early/count", json={"pattern": "(a)-->(b)", "timeout": timeout})
        return answer.json()["status"], answer.json()["count"], part.wait(0)

    assert given_time(count_early, lambda got: got[0] != "timeout", 1) == ("complete", 1, True)
