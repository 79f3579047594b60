"""Common subgraphs as a stream of NDJSON lines that ends with a summary."""

from collections.abc import AsyncGenerator, Sequence
from typing import Any

import orjson
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.writers.embedding_lines import json_strings
from motifbase.model.message_fields import error_fields
from motifbase.questions.common_subgraphs import CommonSubgraphTask
from motifbase.service.comparisons.run import ComparisonRun
from motifbase.service.queries.answer import failure_of
from motifbase.service.scheduling import Scheduler
from motifbase.similarity.common.mappings import Mappings

MEDIA_TYPE = "application/x-ndjson"

_OPENING, _CLOSING = b'{"mapping":{', b"}}\n"


class CommonSubgraphStream(CommonSubgraphTask[bytes]):
    _run: ComparisonRun

    async def chunks(self) -> AsyncGenerator[bytes, None]:
        failure = {}
        try:
            async for lines in self._run.executor.turns([self]):
                yield lines
            if self.summary()["status"] == "timeout":
                self._run.runtime.part(Scheduler).check_running()
        except Exception as error:
            failure = {"status": "error", **error_fields(failure_of(error))}
        yield orjson.dumps({"summary": self.summary() | failure}) + b"\n"

    def _learn_ids(self, ids: Sequence[pa.Array]) -> None:
        self._json_ids = [json_strings(each).texts.as_arrow(pa.large_binary()) for each in ids]

    def _write(self, found: Mappings) -> bytes:
        if not len(found.lefts):
            return b""
        lefts, rights = self._json_ids[0].take(found.lefts), self._json_ids[1].take(found.rights)
        mappings = _joined(found.start, pc.binary_join_element_wise(lefts, rights, _binary(b":")), b",")
        lines = _joined([0, len(mappings)], mappings, _CLOSING + _OPENING)
        return b"".join((_OPENING, lines[0].as_buffer(), _CLOSING))


def _joined(start: Any, texts: pa.Array, separator: bytes) -> pa.Array:
    return pc.binary_join(pa.LargeListArray.from_arrays(start, texts), _binary(separator))


def _binary(text: bytes) -> pa.Scalar:
    return pa.scalar(text, pa.large_binary())
