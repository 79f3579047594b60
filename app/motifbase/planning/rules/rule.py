"""A shortcut with a name, so that it can be shown, tested and switched off."""

from collections.abc import Callable, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from motifbase.model.queries.step import Plan
from motifbase.planning.estimates import rows_after
from motifbase.planning.facts import GraphFacts
from motifbase.planning.liveness import Wanted, wanted_by, writes

Subject = TypeVar("Subject")
Outcome = TypeVar("Outcome")


class Rule(NamedTuple, Generic[Subject, Outcome]):
    name: str
    # Whether the shortcut is sound here, and worth taking
    applies: Callable[[Subject], bool]
    apply: Callable[[Subject], Outcome]


@dataclass
class Site:
    """A place in a plan. A rule that applies gives the steps that replace `steps`."""

    # From this place to the end
    steps: Plan
    # The names that come into the plan
    given: Set[str]
    # What is wanted of the plan's last rows
    afterwards: Wanted
    # Only the one empty row comes in, once.
    is_source: bool
    facts: GraphFacts
    # The steps up to this place
    before: Plan = ()
    # An estimate of the rows that come into the plan
    rows_given: float = 1

    @property
    def step(self) -> Any:
        return self.steps[0]

    @cached_property
    def bound(self) -> Set[str]:
        """The names that come in here."""
        return frozenset(self.given).union(*map(writes, self.before))

    @cached_property
    def wanted(self) -> Wanted:
        """Of the first step's rows."""
        return wanted_by(self.steps[1:], self.afterwards)

    @cached_property
    def rows(self) -> float:
        """An estimate of those that come in here."""
        return rows_after(self.before, self.rows_given, self.given, self.facts.statistics)

    def changed(self, **changes: Any) -> Plan:
        return replace(self.step, **changes), *self.steps[1:]
