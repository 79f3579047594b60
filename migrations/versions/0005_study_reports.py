"""What the first release stored as JSON, in today's form: studies' reports and checkpoints, and tallies of degrees."""

import base64
import json
import zlib
from typing import Any

import numpy as np
import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

# The graph's size in memory was not measured then, so no advice can be worked out now.
_NO_VERDICT = {
    **dict.fromkeys(("memory_bytes", "derived_bytes", "memory_budget_bytes", "fits", "storage", "algorithm")),
    "memory_measured": False,
    "leaders": [],
    "settings": [],
    "text": ["This study is from a release that gave no verdict. Run it again for one."],
}
# Every run had one thread, and what `auto` took was not recorded.
_NEW_IN_A_ROW = {"chosen": None, "threads": 1}


def upgrade() -> None:
    _convert_studies()
    _pack_degrees()


def _convert_studies() -> None:
    # In Python: PostgreSQL's operators refuse JSON in which a pattern has \u0000.
    for (id,) in _run("SELECT id FROM motifbase.jobs WHERE kind = 'comparison'").all():
        state, request, checkpoint, outcome = _run(
            "SELECT state, request, checkpoint, outcome FROM motifbase.jobs WHERE id = :id FOR UPDATE", id=id
        ).one()
        if state == "done" and "verdict" not in (report := json.loads(outcome)):
            outcome = json.dumps(_completed(report, request), separators=(",", ":"))
            _run("UPDATE motifbase.jobs SET outcome = :outcome WHERE id = :id", id=id, outcome=outcome)
        elif checkpoint and "sizes" not in checkpoint:
            checkpoint |= {"rows": [row | _NEW_IN_A_ROW for row in checkpoint["rows"]], "sizes": [0, 0]}
            saved = json.dumps(checkpoint)
            _run("UPDATE motifbase.jobs SET checkpoint = CAST(:saved AS json) WHERE id = :id", id=id, saved=saved)


def _completed(report: dict[str, Any], request: dict[str, Any]) -> dict[str, Any]:
    for index, pattern in enumerate(report["patterns"]):
        given = request["patterns"] and request["patterns"][index]
        pattern["text"] = given if isinstance(given, str) else None
        for storage in ("memory", "database"):
            fastest = pattern[f"fastest_in_{storage}"]
            pattern[f"leaders_in_{storage}"] = [fastest] if fastest else []
    # There were no baselines, and so no gains.
    return report | {"verdict": _NO_VERDICT, "gains": [], "rows": [row | _NEW_IN_A_ROW for row in report["rows"]]}


def _pack_degrees() -> None:
    unpacked = "SELECT key, tallies FROM motifbase.graphs WHERE jsonb_typeof(tallies #> '{degrees,degree}') = 'array'"
    for key, tallies in _run(unpacked).all():
        tallies["degrees"] = {kind: _packed(pairs) for kind, pairs in tallies["degrees"].items()}
        packed = json.dumps(tallies)
        _run("UPDATE motifbase.graphs SET tallies = CAST(:packed AS jsonb) WHERE key = :key", key=key, packed=packed)


def _packed(pairs: list[list[int]]) -> str:
    """From each degree with its number of vertices: the steps between the ascending degrees, then those numbers."""
    degrees, counts = np.array(sorted(pair for pair in pairs if pair[1] > 0), np.int64).reshape(-1, 2).T
    numbers = np.concatenate((np.diff(degrees, prepend=0), counts)).astype("<u4")
    return base64.b64encode(zlib.compress(numbers.tobytes())).decode()


def _run(statement: str, **values: Any) -> sa.CursorResult:
    return op.get_bind().execute(sa.text(statement), values)
