"""Messages in JSON: each stays a plain text, and its hints lie in a field beside it."""

from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

from motifbase.model.errors import MotifbaseError
from motifbase.model.messages import hints_json, hints_of, with_hints

# For a list of texts, the field that has a list of hints for each
_HINTS_OF_LIST = {"warnings": "warning_hints", "notes": "note_hints"}


def hint_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    """What goes beside a `detail`, a `reason`, `warnings` and `notes`, where those have any hints."""
    beside: dict[str, Any] = {}
    if hints := hints_json(fields.get("detail") or fields.get("reason")):
        beside["hints"] = hints
    for name, hints_name in _HINTS_OF_LIST.items():
        if any(map(hints_of, texts := fields.get(name) or ())):
            beside[hints_name] = list(map(hints_json, texts))
    return beside


def error_fields(error: MotifbaseError) -> dict[str, Any]:
    place = {name: value for name in ("file", "line", "column") if (value := getattr(error, name)) is not None}
    return {"code": error.code, "detail": error.detail, "hints": hints_json(error.detail), **place}


def message_in(fields: Mapping[str, Any], name: str = "detail") -> str:
    return with_hints(fields.get(name) or "", fields.get("hints"))


def messages_in(fields: Mapping[str, Any], name: str) -> list[str]:
    return [with_hints(*each) for each in zip_longest(fields.get(name) or (), fields.get(_HINTS_OF_LIST[name]) or ())]
