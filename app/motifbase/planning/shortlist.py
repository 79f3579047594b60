"""The step that comes before the values which only the first rows of a sort need."""

from dataclasses import dataclass

from motifbase.model.queries.plan import SortKey
from motifbase.model.queries.step import Step


@dataclass(frozen=True)
class Shortlist(Step):
    """May drop any row that `limit` others come strictly before, by the first key of the Sort that follows."""

    key: SortKey
    limit: int
