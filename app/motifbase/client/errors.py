"""What only a client can meet. The service's own refusals are raised as the classes of `motifbase.model.errors`."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any, TypeVar

from motifbase.client.hints import in_python
from motifbase.model.errors import MotifbaseError
from motifbase.model.message_fields import message_in, messages_in
from motifbase.model.messages import hinted

Checked = TypeVar("Checked", bound=Mapping[str, Any])


class Unreachable(MotifbaseError):
    """No Motifbase service answers at the URL."""

    code = "unreachable"


class NotAllowed(MotifbaseError):
    """The token is missing or wrong, or does not permit the request."""

    code = "not_allowed"


class ServiceFault(MotifbaseError):
    """The service failed through no fault of the request."""


class Incomplete(MotifbaseError):
    """An answer is not whole. `answer` is the summary, partial answer or job that says so, where one arrived."""

    code = "incomplete"

    def __init__(self, detail: str, answer: Mapping[str, Any] | None = None, code: str | None = None) -> None:
        super().__init__(in_python(detail), code)
        self.answer = answer


class SearchTimeout(Incomplete):
    """A search ran out of time, and the caller did not pass `partial=True`."""

    code = "timeout"


class BrokenStream(Incomplete):
    """The connection ended before the answer did."""

    code = "broken_stream"


class JobFailed(Incomplete):
    """A job failed or was cancelled. The code is that of its problem."""

    code = "job_failed"


class QueryWarning(UserWarning):
    """A request names a label, property or vertex id that the graph lacks, or a pattern's attributes are ignored."""


class GraphImportWarning(UserWarning):
    """An import made a guess that may be wrong, or did not keep some data."""


class GraphExportWarning(UserWarning):
    """An exported table is not the whole graph."""


def warn_of(answer: Mapping[str, Any] | None) -> None:
    """Of a search's summary, or of what an import gives."""
    report = (answer or {}).get("import")
    for text in messages_in(report or answer or {}, "warnings"):
        warn(text, GraphImportWarning if report else QueryWarning)


def warn(text: str, category: type[Warning]) -> None:
    """Python shows the first line outside the client and the library."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("motifbase.client.", "motifbase.library.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(in_python(text), category, stacklevel=level)


def check_status(answer: Checked, partial: bool) -> Checked:
    """Gives it back only if the search gave all that was asked of it, or timed out with the caller's consent."""
    warn_of(answer)
    status = answer.get("status")
    # What a job stored before it failed or was cancelled is sound, as far as it goes.
    if status == "error" and not (partial and answer.get("state") in ("failed", "cancelled")):
        cause = message_in(answer) or "the service gave no reason"
        raise Incomplete("The search failed: " + cause, answer, answer.get("code"))
    if status == "timeout" and not partial:
        raise SearchTimeout(
            hinted("The search ran out of time. Raise {timeout}, or pass {partial=true} to accept what it found."),
            answer,
        )
    return answer
