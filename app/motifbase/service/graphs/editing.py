"""Edits of a stored graph, for a caller that waits."""

from collections.abc import Mapping
from typing import Any

from motifbase.service.edits.committing import Answer, Committer
from motifbase.service.edits.request import read_edit
from motifbase.service.runtime import Runtime


def edit_graph(runtime: Runtime, name: str, add: Mapping[str, Any], remove: Mapping[str, Any], **more: Any) -> Answer:
    """The arguments are a PATCH's fields. Gives the description and an `edit` report."""
    edit = read_edit({"add": add, "remove": remove, **more}, runtime.limits)
    return runtime.part(Committer).submit(name, edit).result()
