"""Hints in the terms of the command line: verbs and flags."""

from contextvars import ContextVar
from typing import Any

from motifbase.model.messages import Hint, worded

ACTIONS = {
    "list_graphs": "`motifbase graphs` lists the graphs.",
    "describe_graph": "`motifbase describe` describes a graph.",
    "choose_graph": "The argument GRAPH names the graph.",
    "edit_graph": "Change a graph with `motifbase edit`.",
    "import_file": "Give `motifbase import` a file that holds a graph.",
    "import_collection": "Import several graphs with `motifbase import --collection`.",
    "import_undirected": "A stored graph can be imported again with --undirected.",
    "run_query": "Ask a read query with `motifbase query`.",
    "match_pattern": "Give a larger pattern to `motifbase match` or `motifbase count`.",
    "graph_as_pattern": 'It may also be a stored graph, as {"graph": name}.',
    "submit_job": "A job, from `motifbase jobs submit`, has no time limit.",
    "list_jobs": "`motifbase jobs list` lists the jobs.",
    "send_token": "Set MOTIFBASE_TOKEN to it.",
}
# The options whose parameter has another name here
_PARAMETERS = {"return": "returning", "parameters": "param"}

# Typer's context of the verb that runs
running_verb: ContextVar[Any] = ContextVar("running_verb")


def in_flags(message: str) -> str:
    return str(worded(message, _words))


def _words(hint: Hint) -> str | None:
    if hint.kind != "option":
        return ACTIONS.get(hint.name) if hint.kind == "action" else None
    if not (flag := _flags().get(_PARAMETERS.get(hint.name, hint.name))):
        return None
    if flag.is_flag and hint.value is False:
        return next(iter(flag.secondary_opts), f"no {flag.opts[0]}")
    return flag.opts[0] if flag.is_flag or hint.value is None else f"{flag.opts[0]} {hint.value}"


def _flags() -> dict[str, Any]:
    if not (context := running_verb.get(None)):
        return {}
    verbs, root = [context.command], context.find_root().command
    if context.parent.command is (jobs := root.commands["jobs"]):
        # These show what another verb's job has met.
        verbs += [root.commands["import"], jobs.commands["submit"]]
    return {each.name: each for verb in reversed(verbs) for each in verb.params if each.opts[0].startswith("--")}
