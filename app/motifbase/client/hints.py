"""Hints in the terms of Python: keyword arguments, and the client's methods."""

from collections.abc import Mapping

from motifbase.model.messages import Hint, worded

ACTIONS = {
    "list_graphs": "Client.graphs() lists the graphs.",
    "describe_graph": "Client.graph(name) describes a graph.",
    "choose_graph": "The call's first argument names the graph.",
    "edit_graph": "Change a graph with Client.edit_graph.",
    "import_file": "Pass a file that holds a graph to Client.import_graph.",
    "import_collection": "Import several graphs with collection=True.",
    "import_undirected": "A stored graph can be imported again with directed=False.",
    "run_query": "Pass a read query to Client.query.",
    "match_pattern": "Pass a larger pattern to Client.match or Client.count.",
    "graph_as_pattern": 'It may also be a Python graph, or a stored one as {"graph": name}.',
    "submit_job": "A job, as from Client.submit_search or Client.submit_query, has no time limit.",
    "list_jobs": "Client.jobs() lists the jobs.",
    "send_token": "Pass it as Client(token=...), or set MOTIFBASE_TOKEN.",
}
_ARGUMENTS = {"return": "returning"}


def in_python(message: str, actions: Mapping[str, str] = ACTIONS) -> str:
    def words(hint: Hint) -> str | None:
        if hint.kind != "option":
            return actions.get(hint.name) if hint.kind == "action" else None
        name = _ARGUMENTS.get(hint.name, hint.name)
        if hint.value is None:
            return f"`{name}`"
        return f"{name}={hint.value}" if isinstance(hint.value, bool) else f'{name}="{hint.value}"'

    return worded(message, words)
