"""Refusals. Each has a stable `code` for programs, and a `detail` that says what is wrong and what to do."""

from typing import Self

from motifbase.model.messages import Hint, hints_of


class MotifbaseError(Exception):
    """A refusal, with the place at fault where there is one (lines and columns count from 1)."""

    # That of its class, unless a narrower one is given
    code = "internal_error"

    def __init__(
        self,
        detail: str,
        code: str | None = None,
        *,
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        super().__init__(detail)
        self.code = code or self.code
        self.file = file
        self.line = line
        self.column = column

    @property
    def detail(self) -> str:
        return self.args[0]

    @detail.setter
    def detail(self, text: str) -> None:
        self.args = (text,)

    @property
    def hints(self) -> tuple[Hint, ...]:
        """The options, actions, settings and suggestions that the detail names."""
        return hints_of(self.detail)

    def within(self, place: str, code: str | None = None) -> Self:
        """Puts the place before the detail. `code` narrows that of `InvalidInput`, and leaves any other."""
        self.detail = place + self.detail
        if code and self.code == InvalidInput.code:
            self.code = code
        return self


class InvalidInput(MotifbaseError):
    """Bad input, or a combination that cannot be served."""

    code = "invalid_input"


class NotFound(MotifbaseError):
    """An unknown graph, vertex or job."""

    code = "not_found"


class Conflict(MotifbaseError):
    """A name is taken, or the thing is not in a state that allows the request."""

    code = "conflict"


class TooLarge(MotifbaseError):
    """A limit is passed. A hint names its setting, if it has one."""

    code = "too_large"


class Busy(MotifbaseError):
    """Too much is under way; the same request may succeed soon."""

    code = "busy"


class Unavailable(MotifbaseError):
    """The database does not answer, or the service is starting or stopping."""

    code = "unavailable"


class TimedOut(Exception):
    """A deadline passed. This is no refusal: it becomes `status: "timeout"`."""
