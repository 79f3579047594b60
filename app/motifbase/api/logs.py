"""The log: one record a line, as JSON or as text, with the id of the request that caused it."""

import json
import logging
import sys
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from motifbase.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


def configure_logging(settings: Settings) -> None:
    as_text = sys.stderr.isatty() if settings.log_format == "auto" else settings.log_format == "text"
    handler = logging.StreamHandler()
    handler.setFormatter(_Text() if as_text else _Json())
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING))
    logging.getLogger("motifbase").setLevel(level)
    logging.captureWarnings(True)
    # No line has these, and each request would pay for finding them out. The logging HOWTO advises all four.
    logging._srcfile, logging.logThreads, logging.logProcesses, logging.logMultiprocessing = None, False, False, False
    # We close a connection on purpose whenever its statement was cancelled.
    logging.getLogger("psycopg.pool").addFilter(lambda record: "discarding closed" not in str(record.msg))


def _fields(record: logging.LogRecord) -> dict[str, Any]:
    """A record brings its own in `extra={"fields": ...}`."""
    fields = {"request_id": request_id.get(), **getattr(record, "fields", {})}
    return {name: value for name, value in fields.items() if value is not None}


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **_fields(record),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class _Text(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def formatMessage(self, record: logging.LogRecord) -> str:
        # As JSON, so that a caller's text cannot start a line or steer the terminal
        fields = (f"{name}={json.dumps(value)}" for name, value in _fields(record).items())
        return " ".join([super().formatMessage(record), *fields])
