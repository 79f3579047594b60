import json
import subprocess

from tests.processes import ROOT, wait_until
from tests.searches import put


def test_the_page_runs_as_written(run_page):
    run_page((ROOT / "docs/watching.md").read_text(encoding="utf-8"))


def test_watch_prints_events_as_they_come(run, client, shell_environment):
    put(client, "g", {"edges": [["a", "b"]]})
    command = ["motifbase", "watch", "g", "w", "(x)--(y)", "--distinct", "--after", "1", "--json"]
    with subprocess.Popen(command, env=shell_environment, stdout=subprocess.PIPE) as process:
        try:
            wait_until(lambda: client.get("/v1/graphs/g/watches/w").is_success)
            client.patch("/v1/graphs/g", json={"add": {"edges": [["c", "b"]]}})
            assert json.loads(process.stdout.readline())["embedding"] == {"x": "b", "y": "c"}
        finally:
            process.kill()
    assert run("watches", "g").stdout.splitlines()[1].split() == ["w", "current", "2", "0", "(x)--(y)"]
    assert "--query" in run("watch", "g", "w", "--distinct", code=2).stderr
    assert "count()" in run("watch", "g", "w", "--query", "MATCH (v) RETURN count(v)", code=2).stderr
    run("watch", "g", "other", code=3)
