import doctest
from pathlib import Path

import motifbase.client
from motifbase import Client
from motifbase.service.graphs.demo import load_demo

PAGE = Path(__file__).parents[2] / "docs" / "client.md"


def test_the_examples_run_as_written(start_service, new_database, tmp_path, monkeypatch):
    service = start_service(database_url=new_database())
    load_demo(service.runtime)
    monkeypatch.setenv("MOTIFBASE_URL", service.url)
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert outcome.failed == 0 < outcome.attempted


def test_every_call_and_error_is_documented():
    calls = [name for name in dir(Client) if not name.startswith("_")]
    errors = [
        name
        for name, value in vars(motifbase.client).items()
        if isinstance(value, type) and issubclass(value, Exception)
    ]
    assert [name for name in calls + errors if name not in PAGE.read_text(encoding="utf-8")] == []
