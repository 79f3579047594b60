"""The contract's own checks, where they lie beside the checkout. The group `hard` is a benchmark."""

import subprocess
import sys

import pytest

from tests.processes import ROOT, serve, wait_until_ready

CHECK = ROOT.parent / "shared/acceptance/check"

pytestmark = pytest.mark.skipif(not CHECK.exists(), reason="../shared/acceptance is not there")


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with serve(data_dir=tmp_path_factory.mktemp("acceptance")) as (_, client):
        wait_until_ready(client)
        yield str(client.base_url)


@pytest.mark.parametrize(
    "group",
    [
        "core",
        "import",
        "files",
        "patterns",
        "queries",
        "counting",
        "stalls",
        "collections",
        "scale",
        "similarity",
        "jobs",
        "defaults",
        "paths",
        "fresh",
        "procedures",
    ],
)
def test_acceptance(url, group):
    outcome = subprocess.run([sys.executable, CHECK, url, group], capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
