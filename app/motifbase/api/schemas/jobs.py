"""The bodies of the job routes."""

from typing import Annotated, Any

from pydantic import Field

from motifbase.api.schemas.describing import StrictBody, examples
from motifbase.api.schemas.queries import AnyQueryField, PatternField
from motifbase.model.queries.query import Mode, SymmetryLevel
from motifbase.service.study.engines import StudyAlgorithm, StudyStorage

JOB_EXAMPLE: dict[str, Any] = {
    "id": "5f0c2a9d1b7e4c38",
    "kind": "search",
    "graph": "demo",
    "version": 1,
    "owner": None,
    "state": "running",
    "status": None,
    "progress": 0.4,
    "count": 52_000,
    "detail": None,
    "attempts": 1,
    "created_at": "2026-01-01T12:00:00+00:00",
    "started_at": "2026-01-01T12:00:00+00:00",
    "finished_at": None,
    "expires_at": None,
    "query": {"pattern": "(a)-->(b)-->(c)-->(a)", "distinct": True},
    "store": True,
    "stored_bytes": 161_000,
}
_SEARCH_EXAMPLE: Any = {"graph": "demo", "query": JOB_EXAMPLE["query"]}
_STUDY_EXAMPLE: Any = {"graph": "demo", "sample": {"sizes": [3, 5], "per_size": 1, "seed": 1}, "limit": 100}


class SearchJobRequest(StrictBody):
    model_config = examples(_SEARCH_EXAMPLE)

    graph: str
    query: AnyQueryField
    store: bool = Field(True, description="Keep the embeddings or rows. Otherwise the job only counts them.")


class Sample(StrictBody):
    """Connected patterns that are cut out of the graph."""

    sizes: list[Annotated[int, Field(ge=1)]] = Field(min_length=1, description="Numbers of vertices.")
    per_size: int = Field(1, ge=1)
    seed: int = Field(0, ge=0, lt=2**63)


class StudyRequest(StrictBody):
    """Either `patterns` or `sample`."""

    model_config = examples(_STUDY_EXAMPLE)

    graph: str
    patterns: list[PatternField] | None = Field(None, min_length=1)
    sample: Sample | None = None
    algorithms: list[StudyAlgorithm] = Field(
        ["plan", "vf2", "ullmann", "sql"],
        min_length=1,
        description="Left out: `auto` runs too. The textbook ones are baselines for `vf2` and `ullmann`.",
    )
    storages: list[StudyStorage] = Field(
        ["memory", "database"],
        min_length=1,
        description="`edge-table` is the database without its packed lists. `sql` is the same as among the algorithms.",
    )
    symmetries: list[SymmetryLevel] = Field(["full"], min_length=1)
    mode: Mode = "monomorphism"
    distinct: bool = False
    repeats: int = Field(3, ge=1, le=1000, description="Warm runs of each row, after a cold one.")
    limit: int | None = Field(
        None, ge=1, lt=2**62, description="Embeddings a run. Left out: 1,000 for a sample, and all for given patterns."
    )
    timeout: float | None = Field(None, gt=0, allow_inf_nan=False, description="Seconds a run. Left out: 10.")

    def fields(self) -> dict[str, Any]:
        """With their defaults, but for `limit`, where null is not the same as left out."""
        fields = self.model_dump(exclude={"graph"} | ({"limit"} - self.model_fields_set))
        return fields if "algorithms" in self.model_fields_set else fields | {"algorithms": ["auto", *self.algorithms]}
