"""What one watch asks, and how the differences in its answer become events."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import orjson

from motifbase.formats.values import strict_json
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput
from motifbase.running.watching.asking import Difference
from motifbase.running.watching.refusals import check_watchable
from motifbase.running.watching.standing import StandingQuery
from motifbase.service.graphs.memory_copy import PropertyNames
from motifbase.service.queries.request import request_reader
from motifbase.service.runtime import Runtime
from motifbase.service.study.request import lasting_form
from motifbase.storage.watches.events import Chunk

_CHUNK_BYTES = 64 << 10


class Subject:
    def __init__(self, runtime: Runtime, fields: Mapping[str, Any], deadline: Deadline) -> None:
        """Raises a refusal, or TimedOut."""
        reader, self._is_pattern = runtime.part(request_reader), "pattern" in fields
        if self._is_pattern == ("query" in fields):
            raise InvalidInput("A watch takes either a `pattern` or a `query`. Give one of them.", "invalid_option")
        request = (reader.pattern if self._is_pattern else reader.query)(fields, deadline)
        statement, lasting = request.statement, dict(fields)
        if self._is_pattern:
            lasting["pattern"] = lasting_form(fields["pattern"], statement.match.pattern)
        else:
            check_watchable(request)
        self.definition = strict_json(json.dumps(lasting))
        self.properties, self.needs_all = PropertyNames.read_by(statement.reads), statement.reads.whole_elements
        self.query = StandingQuery(request, deadline)

    def chunks(self, version: int, difference: Difference) -> Iterator[Chunk]:
        """Removals first, and in an order that is the same whenever they are worked out."""
        lines, place, count = bytearray(), 0, sum(map(abs, difference.values()))
        for row in sorted(difference, key=lambda row: (difference[row] > 0, row)):
            told = b'"change":"%b",%b' % (b"added" if difference[row] > 0 else b"removed", self._field(row))
            for place in range(place + 1, place + 1 + abs(difference[row])):  # noqa: B020
                cursor = b"%d" % version if place == count else b"%d-%d" % (version, place)
                lines += b'{"version":%d,%b,"cursor":"%b"}\n' % (version, told, cursor)
                if place == count or len(lines) >= _CHUNK_BYTES:
                    yield Chunk(version, place, bytes(lines))
                    lines.clear()

    def _field(self, row: bytes) -> bytes:
        if not self._is_pattern:
            return b'"row":' + row
        names = self.query.request.statement.columns.names
        return b'"embedding":' + orjson.dumps(dict(zip(names, orjson.loads(row), strict=True)))
