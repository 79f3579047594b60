"""A census as a request: its query, the sink that takes its rows, and its answer."""

import json
import threading
from typing import Any, cast

from motifbase.counting.census.tally import Tally
from motifbase.execution.batch import Batch
from motifbase.execution.columns import Repeated
from motifbase.execution.operators.graph.census import is_directed
from motifbase.execution.sinks.sink import CountSink
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import GraphInfo
from motifbase.model.limits import Limits
from motifbase.model.message_fields import hint_fields
from motifbase.model.messages import hinted
from motifbase.model.queries.plan import Census, Project
from motifbase.model.queries.query import DEFAULT_TIMEOUT, CensusAlgorithm, Columns, Summary
from motifbase.model.queries.statement import Request, Statement
from motifbase.questions.accuracy import accuracy_of
from motifbase.questions.fields import checked_timeout
from motifbase.questions.options import ESTIMATE, STORAGE, TIMEOUT, Options, choice, flag, mapping, whole_number

SIGNIFICANCE = Options(
    "Random graphs with the same degrees, and in a directed census the same mutual links at each vertex.",
    {"samples": whole_number("", 1, 100_000, default=100), "seed": whole_number("", 0, 2**63 - 1, default=0)},
)
CENSUS = Options(
    "Which shapes to count.",
    {
        "size": whole_number("The shapes' vertices. At most 4 in a directed census.", 3, 5)._replace(required=True),
        "induced": flag("An occurrence has no other edges among its vertices.", default=True),
        "directed": flag("Left out, it is the graph's. False forgets direction.", default=None),
        "significance": mapping(SIGNIFICANCE.description),
        "estimate": ESTIMATE,
        "algorithm": choice(CensusAlgorithm, "`sampling` only estimates."),
        "storage": STORAGE,
        "timeout": TIMEOUT,
    },
)
_COLUMNS = "sample", "counts"


class CensusRequest:
    def __init__(self, fields: dict[str, Any], limits: Limits, default_timeout: float | None = DEFAULT_TIMEOUT) -> None:
        values = CENSUS.checked(fields)
        sampling = {} if values["significance"] is None else SIGNIFICANCE.checked(values["significance"])
        self.step = Census(values["size"], values["induced"], values["directed"], **sampling)
        statement = Statement((self.step, Project(_COLUMNS)), Columns(_COLUMNS), algorithm=values["algorithm"])
        timeout = checked_timeout(values["timeout"], limits, default_timeout)
        if (accuracy := accuracy_of(values, timeout)) and accuracy.suffices and sampling:
            detail = hinted("{significance} compares exact counts. Leave it out, or ask for no estimate.")
            raise InvalidInput(detail, "unsupported")
        self.request = Request(statement, storage=values["storage"], timeout=timeout, accuracy=accuracy)
        self.tally, self._lock = Tally(), threading.Lock()

    def new_sink(self) -> CountSink:
        return _TallySink(self.tally, self._lock)

    def answer(self, summary: Summary, info: GraphInfo) -> bytes:
        """As JSON, with integers of any size."""
        return json.dumps(self.answer_fields(summary, info), separators=(",", ":")).encode()

    def answer_fields(self, summary: Summary, info: GraphInfo) -> dict[str, Any]:
        step, directed = self.step, is_directed(self.step, info)
        fields: dict[str, Any] = {"status": summary.status, "size": step.size}
        fields |= {"directed": directed, "induced": step.induced}
        fields |= {name: value for name in ("detail", "code") if (value := getattr(summary, name))}
        fields |= hint_fields(fields)
        fields |= {"seconds": summary.seconds, "storage": summary.storage, "version": info.version}
        with self._lock:
            fields |= {"samples": self.tally.samples, "seed": step.seed} if step.samples else {}
            motifs = self.tally.motifs(step.size, directed, bool(step.samples))
        if summary.estimates and motifs[0]["count"] is None:
            # After a timeout, a count that is not null is exact.
            unknown = {} if summary.status == "estimate" else {"count": None}
            motifs = [motif | each._asdict() | unknown for motif, each in zip(motifs, summary.estimates, strict=True)]
        return fields | {"motifs": motifs}


class _TallySink(CountSink):
    def __init__(self, tally: Tally, lock: threading.Lock) -> None:
        super().__init__()
        self._tally, self._lock = tally, lock

    def add(self, batch: Batch) -> None:
        super().add(batch)
        with self._lock:
            self._tally.add(*(cast(Repeated, batch.column(name)).value for name in _COLUMNS))
