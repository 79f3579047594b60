"""Common subgraphs as a stream of NDJSON lines that ends with a summary."""

import logging
from collections.abc import AsyncGenerator
from contextlib import suppress
from typing import Any

import orjson
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.writers.embedding_lines import json_strings
from motifbase.model.errors import MotifbaseError, TimedOut
from motifbase.service.comparisons.run import SimilarityRun
from motifbase.service.scheduling import Scheduler
from motifbase.similarity.common.mappings import Mappings
from motifbase.similarity.common.search import CommonSubgraphs, Parameters

MEDIA_TYPE = "application/x-ndjson"

_OPENING, _CLOSING = b'{"mapping":{', b"}}\n"

logger = logging.getLogger(__name__)


class CommonSubgraphStream:
    def __init__(self, run: SimilarityRun, parameters: Parameters) -> None:
        self._run, self._parameters = run, parameters
        self._search: CommonSubgraphs | None = None
        self._json_ids: list[pa.Array] = []

    async def open(self, left: Any, right: Any) -> None:
        """Refusals come from here, before any result."""
        run = self._run

        def prepare() -> tuple[CommonSubgraphs, list[pa.Array]]:
            graphs = run.read("left", left).graph, run.read("right", right).graph
            search = CommonSubgraphs(*graphs, self._parameters, run.limits, run.deadline)
            return search, [json_strings(ids).texts.as_arrow(pa.large_binary()) for ids in search.ids]

        with suppress(TimedOut):
            self._search, self._json_ids = await run.long(prepare)

    async def chunks(self) -> AsyncGenerator[bytes, None]:
        search, failure = self._search, None
        try:
            while search and search.status is None:
                yield await self._run.short(lambda: self._lines(search.advance()))
            if not search or search.status == "timeout":
                self._run.runtime.part(Scheduler).check_running()
        except MotifbaseError as error:
            failure = error.detail
        except Exception:
            logger.exception("A search for common subgraphs failed")
            failure = "The search failed. The service's log has the cause; please report it."
        summary = {
            "status": search.status if search else "timeout",
            "count": search.count if search else 0,
            "seconds": round(self._run.deadline.elapsed, 6),
            "algorithm": search.algorithm if search else self._parameters.algorithm,
            "states": search.states if search else 0,
        }
        yield orjson.dumps({"summary": summary | ({"status": "error", "detail": failure} if failure else {})}) + b"\n"

    def _lines(self, found: Mappings) -> bytes:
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
