"""Refusals and warnings that the service shares, in the words of someone who calls Python."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from motifbase.model.errors import InvalidInput, MotifbaseError

_WORDS = (
    (r"\b(header|directed|multigraph|id_spaces|collection|exact)=(true|false)\b", lambda m: f"{m[1]}={m[2].title()}"),
    (r'Add "maximum": true', "Pass maximum=True"),
    (r'set "directed" to false', "pass directed=False"),
    (r"Send a read query to /v1/\S+", "Pass a read query to Graph.query."),
    (r"Change a graph with PATCH /v1/\S+", "Change the source, and make a new Graph."),
    (r"Import a file with PUT /v1/\S+", "Read a file with Graph(path)."),
    (r" GET /v1/\S+ describes a graph\.", ""),
    (r"to /match or /count", "to Graph.match or Graph.count"),
    (r"The upload is empty\..*", "The file is empty."),
    (r"as the part `vertices`", "as `vertices`"),
    (r', or \{"graph": name\}', ", or a Python graph"),
    (r"Ask for less, run the query as a job, or", "Leave it out, or"),
    (r", or the service is stopping", ""),
    (r"\bauto, plan, vf2, ullmann, sql\b", "auto, plan, vf2, ullmann"),
    (r"\bauto, memory, database\b", "auto, memory"),
    (r"(?<=\. )Send\b", "Pass"),
    (r"(?<=[Oo]r )send\b", "pass"),
)


def reworded(text: str) -> str:
    for theirs, ours in _WORDS:
        text = re.sub(theirs, ours, text)
    return text


@contextmanager
def own_words() -> Iterator[None]:
    try:
        yield
    except UnicodeEncodeError as error:
        raise InvalidInput(f"The text {error.object[:60]!a} is not valid Unicode. Remove its lone surrogate.") from None
    except MotifbaseError as error:
        error.detail = reworded(error.detail)
        place = [f"{name} {value}" for name in ("line", "column") if (value := getattr(error, name))]
        error.args = (error.detail,)
        if place and not hasattr(error, "__notes__"):
            error.add_note(f"At {', '.join(place)}{f' of {error.file}' if error.file else ''}.")
        raise
