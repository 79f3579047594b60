"""Files written by other tools, against the counts recorded beside them."""

import os
import re
from pathlib import Path

import pytest

from tests.formats.reader import read

DATA = Path(os.environ.get("MOTIFBASE_TEST_DATA") or Path(__file__).parents[4] / "shared/data")

pytestmark = pytest.mark.skipif(not DATA.exists(), reason="the public data sets (../shared/data) are not here")


def test_recorded_counts():
    recorded = re.findall(r"\| (\S+) \| \d+ \| (\d+) v, (\d+) e\b", (DATA / "SOURCES.md").read_text())
    assert len(recorded) > 50
    for name, vertices, edges in recorded:
        found = read((DATA / name).read_bytes())
        assert (len(found.vertices), len(found.edges)) == (int(vertices), int(edges)), name


def test_a_whole_wikipedia():
    found = read(*(path.read_bytes() for path in DATA.glob("mediawiki/old-schema/mtwiki-*")))
    assert (len(found.vertices), len(set(found.pairs))) == (3170, 72_586)
