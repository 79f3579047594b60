"""What the service lets the planner use."""

from motifbase.matching.problem import Resources
from motifbase.model.errors import InvalidInput
from motifbase.planning import options
from motifbase.planning.options import PlanningOptions
from motifbase.planning.rules import SWITCHES
from motifbase.running.engine import Engine
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler
from motifbase.storage.join.matcher import SqlMatcher

MATCHERS = options.MATCHERS | {SqlMatcher.name: SqlMatcher}
RUN_IN_DATABASE = {name for name, matcher in MATCHERS.items() if matcher.runs_in_database}
NEED_MEMORY = {name for name, matcher in MATCHERS.items() if matcher.needs_memory}
# The settings that shape a plan
PLANNING_SETTINGS = ("database_cache_bytes", "max_search_bytes", "disabled_rules")


def engine_of(runtime: Runtime) -> Engine:
    """A part of the runtime."""
    settings = runtime.settings
    disabled = frozenset(settings.disabled_rules.replace(",", " ").split())
    if unknown := disabled.difference(SWITCHES):
        raise InvalidInput(f"MOTIFBASE_DISABLED_RULES: no rule is named {min(unknown)!r}. Use {', '.join(SWITCHES)}.")
    planning = PlanningOptions(Resources(settings.database_cache_bytes), MATCHERS, disabled)
    return Engine(runtime.part(Scheduler).threads, planning)
