"""Refusals in the terms of the library: its functions, and the place at fault as a note."""

from collections.abc import Iterator
from contextlib import contextmanager

from motifbase.client.hints import in_python
from motifbase.model.errors import InvalidInput, MotifbaseError

ACTIONS = {
    "describe_graph": "A Graph's attributes, such as vertex_count, describe it.",
    "choose_graph": "A query reads the Graph that it is asked of.",
    "edit_graph": "Change the source, and make a new Graph.",
    "import_file": "Read a file that holds a graph with Graph(path).",
    "import_collection": "Make a Graph of several with collection=True.",
    "import_undirected": "Graph(source, directed=False) forgets direction.",
    "run_query": "Pass a read query to Graph.query.",
    "match_pattern": "Pass a larger pattern to Graph.match or Graph.count.",
    "graph_as_pattern": "It may also be a Python graph.",
    "submit_job": "Left out, there is no time limit.",
}


@contextmanager
def own_words() -> Iterator[None]:
    try:
        yield
    except UnicodeEncodeError as error:
        raise InvalidInput(f"The text {error.object[:60]!a} is not valid Unicode. Remove its lone surrogate.") from None
    except MotifbaseError as error:
        error.detail = in_python(error.detail, ACTIONS)
        place = [f"{name} {value}" for name in ("line", "column") if (value := getattr(error, name))]
        if place and not hasattr(error, "__notes__"):
            error.add_note(f"At {', '.join(place)}{f' of {error.file}' if error.file else ''}.")
        raise
