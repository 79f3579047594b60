"""Hints in the terms of HTTP: routes, query parameters and the fields of a body."""

import json

from motifbase.model.messages import Hint

ACTIONS = {
    "list_graphs": "GET /v1/graphs lists the graphs.",
    "describe_graph": "GET /v1/graphs/{name} describes a graph.",
    "choose_graph": "The address of the request names the graph.",
    "edit_graph": "Change a graph with PATCH /v1/graphs/{name}.",
    "import_file": "Send a graph file to PUT /v1/graphs/{name}, as the body or as the part `edges`.",
    "import_collection": "Import several graphs with collection=true.",
    "import_undirected": "A stored graph can be imported again with directed=false.",
    "run_query": "Send a read query to /v1/graphs/{name}/query.",
    "match_pattern": "Send a larger pattern to /match or /count.",
    "graph_as_pattern": 'It may also be a stored graph, as {"graph": name}.',
    "submit_job": "A job, from POST /v1/jobs, has no time limit.",
    "list_jobs": "GET /v1/jobs lists the jobs.",
    "send_token": "Send the header `Authorization: Bearer TOKEN`.",
}


def action_words(hint: Hint) -> str | None:
    return ACTIONS.get(hint.name) if hint.kind == "action" else None


def http_words(hint: Hint, has_json_body: bool) -> str | None:
    """An option's own words are those of a query parameter."""
    if hint.kind != "option":
        return action_words(hint)
    if has_json_body:
        return f'"{hint.name}"' if hint.value is None else f'"{hint.name}": {json.dumps(hint.value)}'
    return "the part `vertices`" if hint.name == "vertices" else None
