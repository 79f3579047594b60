"""From a query and a host to a search that is ready to run."""

from collections.abc import Iterator

from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.statistics import sample_degrees
from motifbase.matching.choice import is_worth_a_trial, passes_trial
from motifbase.matching.constraints import constraints_of
from motifbase.matching.domains import find_domains
from motifbase.matching.filtering import thin_domains
from motifbase.matching.matcher import Prepared
from motifbase.matching.paths.matcher import prepare_paths
from motifbase.matching.plan.matcher import PreparedPlan
from motifbase.matching.plan.ordering import cheapest_order
from motifbase.matching.prepared_query import UNLIMITED, PreparedQuery, Task
from motifbase.matching.problem import Problem, Resources
from motifbase.matching.ullmann.matcher import PreparedUllmann, most_constrained_first
from motifbase.matching.vf2.matcher import PreparedVf2
from motifbase.matching.vf2.ordering import breadth_first_order
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.host import Host
from motifbase.model.pattern import OrderedPairs
from motifbase.model.query import Query

_DEFAULT_RESOURCES = Resources()


def prepare(
    host: Host, query: Query, deadline: Deadline, counting: bool = False, resources: Resources = _DEFAULT_RESOURCES
) -> PreparedQuery:
    """For any algorithm but `sql`. Raises TimedOut."""
    task = Task(host, query, constraints_of(query.pattern, query.mode, host.info), counting, deadline)
    return _BY_NAME[query.algorithm](task, resources)


def embeddings(host: Host, query: Query, deadline: Deadline) -> Iterator[Int32s]:
    """The query's embeddings in batches, on this thread. Raises TimedOut."""
    prepared = prepare(host, query, deadline)
    search, limit = prepared.start(), UNLIMITED if query.limit is None else query.limit
    search.assign(range(prepared.roots))
    while not search.exhausted and search.count < limit:
        deadline.check()
        if len(rows := search.advance(limit - search.count)):
            yield rows.copy()


def _auto(task: Task, resources: Resources) -> PreparedQuery:
    prepared = _plan(task, resources)
    prepared.reason = "Intersecting lists in a cost-based order is the fastest way for most patterns."
    assert prepared.problem
    if is_worth_a_trial(prepared.problem, task.exhaustive) and not passes_trial(prepared.engine, task.deadline):
        prepared = _ullmann(task, resources)
        prepared.reason = "A short trial of the plan found nothing, and on a host this small bit matrices prune harder."
    return prepared


def _plan(task: Task, resources: Resources) -> PreparedQuery:
    host, problem = task.host, _problem(task, resources, by_degree=False)
    statistics = host.statistics if isinstance(host, MemoryHost) else sample_degrees(host)
    order = cheapest_order(task.constraints, problem.domains.sizes(host.info.vertex_count), statistics, task.counting)
    return PreparedQuery(task, lambda pairs, _: PreparedPlan(problem, order, pairs, task), order, problem)


def _vf2(task: Task, resources: Resources) -> PreparedQuery:
    problem = _problem(task, resources, by_degree=True)
    order = breadth_first_order(task.constraints, problem.domains.sizes(0), task.deadline)
    return PreparedQuery(task, lambda pairs, _: PreparedVf2(problem, order, pairs), order, problem)


def _ullmann(task: Task, resources: Resources) -> PreparedQuery:
    problem = _problem(task, resources, by_degree=True)
    order = most_constrained_first(problem)

    def engine(pairs: OrderedPairs, most: int | None) -> Prepared:
        return PreparedUllmann(problem, order, pairs, task.exhaustive, most)

    return PreparedQuery(task, engine, order, problem, hard=True)


def _paths(task: Task, resources: Resources) -> PreparedQuery:
    def engine(pairs: OrderedPairs, _: int | None) -> Prepared:
        assert isinstance(task.host, MemoryHost)
        pattern = task.query.pattern
        return prepare_paths(task.host, pattern, pairs, task.deadline, task.counting, resources.max_search_bytes)

    return PreparedQuery(task, engine, list(range(len(task.constraints))))


def _problem(task: Task, resources: Resources, by_degree: bool) -> Problem:
    pattern, inscribed = task.query.pattern, task.query.mode == "inscribed"
    domains = find_domains(task.host, pattern, task.constraints, inscribed, task.deadline, by_degree=by_degree)
    problem = Problem(task.host, task.constraints, domains, task.counting, resources, task.deadline)
    thin_domains(problem)
    return problem


_BY_NAME = {"auto": _auto, "plan": _plan, "vf2": _vf2, "ullmann": _ullmann, "paths": _paths}
