import json
import os
import re
import sys

import pytest

from motifbase.settings import Settings
from motifbase.storage.postgres.server_account import installed_programs
from tests.processes import ROOT
from tests.sources import BANK, Shop, logical_server


@pytest.fixture(scope="module")
def shop():
    with logical_server() as url:
        yield Shop(url)


@pytest.fixture(scope="module")
def settings(settings, shop):
    return Settings(**settings.model_dump() | {"sources": shop.setting})


@pytest.fixture
def shell_environment(shell_environment, shop):
    return shell_environment | {
        "SHOP": shop.url,
        "PATH": f"{shell_environment['PATH']}{os.pathsep}{installed_programs()}",
    }


def test_the_page_runs_as_written(run_page, run, shop, tmp_path):
    page = (ROOT / "docs/linking.md").read_text()
    shop.start_with(re.search(r"```sql\n(.*?)```", page, re.DOTALL)[1])
    program = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    (tmp_path / "alerts.py").write_text(program + "    break\n")
    run_page(f"{page}```console\n$ {sys.executable} alerts.py; cat rings.cursor; echo\nAlert: Ada Ben Cy 85.0\n4\n```")
    shop.run("CREATE VIEW large_transfers AS SELECT * FROM transfers WHERE amount > 80")
    mapping = re.search(r"```json\n(.*?)```", page, re.DOTALL)[1]
    assert json.loads(run("link", "large", "--mapping", "-", "--json", input=mapping).stdout)["edge_count"] == 3
    run("unlink", "large")


def test_flags_choose_tables_and_describe_tells_how_they_are_followed(run, shop):
    shop.start_with(BANK)
    assert "--source" in run("link", "bank", code=2).stderr
    assert "no field 'tables'" in run("link", "bank", "--mapping", "-", input='{"tables": []}', code=2).stderr
    linked = run("link", "bank", "--source", "shop", "--vertices", "accounts", "--edges", "transfers", "--no-decoding")
    assert linked.stdout.startswith("bank: 3 vertices, 3 edges") and "Left out: devices" in linked.stderr
    assert re.search(r"Compared +accounts, transfers: the mapping turns decoding off", run("describe", "bank").stdout)
    assert run("unlink", "bank").stdout == "Unlinked bank.\n"
    assert "follows no tables" in run("sync", "bank", code=4).stderr
