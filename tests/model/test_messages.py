"""A message keeps its hints as data, and a user's text as it is."""

import json
import pickle

import pytest

from motifbase.model import actions
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.messages import did_you_mean, hinted, hints_json, hints_of, joined, with_hints, worded


def flags(hint):
    return f"--{hint.name}" if hint.kind == "option" else None


def test_a_template_names_options_and_settings():
    text = hinted("{:,} rows. Use {header=true}, {source=1}, {dates=dmy} or {target}; see {MOTIFBASE_PORT}.", 1000)
    assert text == "1,000 rows. Use header=true, source=1, dates=dmy or `target`; see MOTIFBASE_PORT."
    assert [hint[:3] for hint in hints_of(text)] == [
        ("option", "header", True),
        ("option", "source", 1),
        ("option", "dates", "dmy"),
        ("option", "target", None),
        ("setting", "MOTIFBASE_PORT", None),
    ]


@pytest.mark.parametrize("own", ["header=true", "{header=true}", "{x}", "{", "`source`", "GET /v1/graphs", "\0😀"])
def test_a_users_text_is_never_reworded(own):
    text = f"{own}: " + hinted("{} is odd. Use {header=true}.", own) + own
    assert worded(text, flags) == f"{own}: {own} is odd. Use --header.{own}"


def test_hints_survive_nesting_joining_rewording_and_json():
    text = joined([hinted("No. {}", did_you_mean("limit")), hinted("Set {mode}."), actions.LIST_JOBS], " ")
    for each in (worded(text, flags), with_hints(str(text), json.loads(json.dumps(hints_json(text))))):
        assert worded(each, lambda hint: f"<{hint.name}>") == "No. Did you mean <limit>? Set <mode>. <list_jobs>"


def test_an_error_keeps_code_and_hints_within_a_place_and_between_processes():
    error = TooLarge(hinted("Raise {MOTIFBASE_MAX_NESTING}."), "file_limit", line=3).within("a.json: ", "bad_file")
    error = pickle.loads(pickle.dumps(error))
    assert (type(error), error.code, error.line) == (TooLarge, "file_limit", 3)
    assert [str(error)[hint.start : hint.end] for hint in error.hints] == ["MOTIFBASE_MAX_NESTING"]
    assert InvalidInput("No.").within("a.json: ", "bad_file").code == "bad_file"
