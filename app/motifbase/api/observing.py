"""Each request leaves a line in the log and a count in the metrics."""

import logging
import time

from motifbase.api.call import Call
from motifbase.service.metrics import Metrics

_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
_ROUTINE = frozenset({"/healthz", "/readyz", "/metrics", "/console/{path:path}"})
_MOST_UNRECORDED = 32

logger = logging.getLogger("motifbase.requests")


class Observer:
    """Records requests several at a time. A client that shares the core would wait for the record of each."""

    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._ended: list[tuple[Call, float]] = []

    def note_end(self, call: Call) -> None:
        self._ended.append((call, time.monotonic()))
        if len(self._ended) >= _MOST_UNRECORDED:
            self.flush()

    def flush(self) -> None:
        calls, self._ended = self._ended, []
        for call, ended in calls:
            status, seconds = call.status or 500, ended - call.began
            self._metrics.count_request(
                call.method if call.method in _METHODS else "other", call.route, status, seconds
            )
            if logger.isEnabledFor(level := logging.DEBUG if call.route in _ROUTINE else logging.INFO):
                fields = {
                    "request_id": call.id.decode(),
                    "method": call.method,
                    "path": call.path[:200],
                    "status": status,
                    "seconds": round(seconds, 6),
                    "client": _client_of(call),
                    "token": call.principal and call.principal.name,
                }
                record = logger.makeRecord(logger.name, level, "", 0, "request", (), None, extra={"fields": fields})
                record.created -= time.monotonic() - ended
                record.msecs = record.created % 1 * 1000
                logger.handle(record)


def _client_of(call: Call) -> str | None:
    """A proxy on this machine is believed."""
    peer = call.socket.peer[0] if call.socket.peer else None
    forwarded = call.headers.get(b"x-forwarded-for", b"") if peer in ("127.0.0.1", "::1") else b""
    return forwarded.rpartition(b",")[2].strip().decode("latin-1")[:100] or peer
