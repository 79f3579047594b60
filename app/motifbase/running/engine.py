"""What all runs in a process share."""

from weakref import WeakKeyDictionary

from motifbase.execution.executor import Threads
from motifbase.graph.host import Host
from motifbase.model.deadline import Deadline
from motifbase.model.queries.statement import Request, Statement
from motifbase.planning.facts import Traits
from motifbase.planning.options import PlanningOptions
from motifbase.planning.planner import prepare
from motifbase.planning.prepared import Prepared

# Of one statement: for graphs of different sizes, and for parameters that single out few rows or many
_MOST_PLANS = 4


class Engine:
    def __init__(self, threads: Threads, planning: PlanningOptions) -> None:
        self.threads, self.planning = threads, planning
        # A plan lasts as long as its statement, so the cache of statements bounds them both.
        self._plans = WeakKeyDictionary[Statement, dict[Traits, list[Prepared]]]()

    def prepared(self, request: Request, host: Host, deadline: Deadline) -> tuple[Prepared, bool]:
        """A plan that is right for this version and suits the parameters, and whether an earlier run made it."""
        statement, parameters = request.statement, request.parameters
        plans, traits = self._plans.setdefault(statement, {}), Traits.of(host)
        for known in plans.get(traits, ()):
            if known.assumptions.hold_for(host, parameters, deadline):
                return known, True
        made = prepare(statement.plan, host, self.planning.disabled_rules, deadline, parameters)
        plans[traits] = [made, *plans.get(traits, ())][:_MOST_PLANS]
        return made, False

    def light_plan(self, request: Request, host: Host, deadline: Deadline) -> Prepared | None:
        """One that was light last time. To try it takes less than to ask whether it suits the parameters."""
        for known in self._plans.get(request.statement, {}).get(Traits.of(host), ()):
            if known.was_light and known.assumptions.hold_on(host, request.parameters, deadline):
                return known
        return None
