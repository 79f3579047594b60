"""What all runs in a process share."""

from weakref import WeakKeyDictionary

from motifbase.execution.executor import Threads
from motifbase.graph.host import Host
from motifbase.model.deadline import Deadline
from motifbase.model.queries.statement import Statement
from motifbase.planning.facts import Traits
from motifbase.planning.options import PlanningOptions
from motifbase.planning.planner import prepare
from motifbase.planning.prepared import Prepared


class Engine:
    def __init__(self, threads: Threads, planning: PlanningOptions) -> None:
        self.threads, self.planning = threads, planning
        # A plan lasts as long as its statement, so the cache of statements bounds them both.
        self._plans = WeakKeyDictionary[Statement, dict[Traits, Prepared]]()

    def prepared(self, statement: Statement, host: Host, deadline: Deadline) -> tuple[Prepared, bool]:
        """A plan that is right for this version of the graph, and whether an earlier run made it."""
        plans, traits = self._plans.setdefault(statement, {}), Traits.of(host)
        if (known := plans.get(traits)) and known.assumptions.hold_for(host, deadline):
            return known, True
        plans[traits] = made = prepare(statement.plan, host, self.planning.disabled_rules, deadline)
        return made, False
