"""The request to save what a read query returns as a graph."""

from motifbase.questions.options import READ, Option, Options, flag

SUBGRAPH = Options(
    "A read query whose vertices and edges become a new graph. `timeout` covers the storing too.",
    {
        "name": Option(
            "Of the new graph.", {"type": "string"}, "text", lambda value: type(value) is str, required=True
        ),
        "replace": flag("Replace a graph of that name, atomically."),
    }
    | READ.by_name,
)
