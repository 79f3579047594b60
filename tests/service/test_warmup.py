import os

import pytest

from motifbase.model.errors import Unavailable
from motifbase.service import warmup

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
    assert {"motifbase.storage.warmup", "motifbase.matching.paths.warmup"} <= set(warmup.warmup_modules())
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
