"""From a query and a host to a search that is ready to run."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from motifbase.matching.choice import is_worth_a_trial, passes_trial
from motifbase.matching.domains import find_domains
from motifbase.matching.filtering import thin_domains
from motifbase.matching.interior import pattern_interior
from motifbase.matching.memory_host import MemoryHost
from motifbase.matching.paths.prepared import prepare_paths
from motifbase.matching.plan.matcher import PreparedPlan
from motifbase.matching.plan.ordering import cheapest_order
from motifbase.matching.problem import Problem, Resources
from motifbase.matching.ranks import Pairs
from motifbase.matching.relations import Links, link
from motifbase.matching.representatives import Representatives
from motifbase.matching.search import Prepared, Search
from motifbase.matching.statistics import sample_degrees
from motifbase.matching.symmetry import Breaking, break_symmetry
from motifbase.matching.ullmann.matcher import PreparedUllmann, most_constrained_first
from motifbase.matching.vf2.matcher import PreparedVf2
from motifbase.matching.vf2.ordering import breadth_first_order
from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.host import Host
from motifbase.model.query import Query

# Up to this many symmetries, it pays to find one embedding of each class and permute its columns.
_MOST_LISTED_SYMMETRIES = 720
# A query with a limit up to here wants some embeddings soon, not a sweep of the graph.
_FEW = 1000
# More results than any stream will carry
UNLIMITED = 1 << 62
_DEFAULT_RESOURCES = Resources()

# Builds an engine from its ordering constraints, and the most mappings that it will be asked for
Engine = Callable[[Pairs, int | None], Prepared]


@dataclass
class PreparedQuery:
    """A Prepared whose searches give what the query asks for, whichever symmetries they break on the way."""

    engine: Prepared
    reason: str
    order: list[int]
    breaking: Breaking
    # Results for each that a search counts
    weight: Fraction
    # What its searches must count between them to reach the query's limit
    enough: int | None
    # When streaming, each representative is reported once for each of these
    symmetries: Int32s | None
    # Threads may run its searches side by side, and none of them waits for the database
    parallel: bool
    problem: Problem | None
    algorithm: str = field(init=False)
    roots: int = field(init=False)

    def __post_init__(self) -> None:
        self.algorithm, self.roots = self.engine.algorithm, self.engine.roots

    def start(self) -> Search:
        search = self.engine.start()
        return search if self.symmetries is None else Representatives(search, self.breaking.after, self.symmetries)

    def results(self, counted: int) -> int:
        """The results that the sum of its searches' counts stands for: exact at the end, a lower bound before."""
        return counted * self.weight.numerator // self.weight.denominator


def prepare(
    host: Host, query: Query, deadline: Deadline, counting: bool = False, resources: Resources = _DEFAULT_RESOURCES
) -> PreparedQuery:
    """For any algorithm but `sql`. Raises TimedOut."""
    links = link(query.pattern, query.mode, host.info)
    exhaustive = query.limit is None or query.limit > _FEW
    named = f"The query names {query.algorithm}."

    def problem_for(by_degree: bool) -> Problem:
        domains = find_domains(host, query.pattern, links, query.mode == "inscribed", deadline, by_degree=by_degree)
        problem = Problem(host, links, domains, counting, resources, deadline)
        thin_domains(problem, query.pattern)
        return problem

    def finish(engine: Engine, order: list[int], reason: str, problem: Problem | None, hard: bool) -> PreparedQuery:
        prepared = around_engine(
            engine, query, links, host.info.directed, order, counting, deadline, exhaustive or hard
        )
        prepared.reason, prepared.problem = reason, problem
        prepared.parallel = problem is None or problem.resident is not None
        return prepared

    if query.algorithm == "paths":
        assert isinstance(host, MemoryHost)

        def paths(ordered: Pairs, _: int | None) -> Prepared:
            return prepare_paths(host, query.pattern, ordered, deadline, counting, resources.max_search_bytes)

        return finish(paths, list(range(len(links))), named, None, False)

    if query.algorithm == "vf2":
        problem = problem_for(by_degree=True)
        order = breadth_first_order(links, problem.domains.sizes(0), deadline)
        return finish(lambda ordered, _: PreparedVf2(problem, order, ordered), order, named, problem, False)

    reason = named
    if query.algorithm != "ullmann":
        problem = problem_for(by_degree=False)
        statistics = host.statistics if isinstance(host, MemoryHost) else sample_degrees(host)
        order = cheapest_order(links, problem.domains.sizes(host.info.vertex_count), statistics, counting)
        if query.algorithm == "auto":
            reason = "Intersecting lists in a cost-based order is the fastest way for most patterns."
        plan = finish(
            lambda ordered, _: PreparedPlan(problem, order, ordered, exhaustive), order, reason, problem, False
        )
        if (
            query.algorithm == "plan"
            or not is_worth_a_trial(problem, exhaustive)
            or passes_trial(plan.engine, deadline)
        ):
            return plan
        reason = "A short trial of the plan found nothing, and the host is small enough for bit matrices to prune well."

    problem = problem_for(by_degree=True)
    order = most_constrained_first(problem)
    return finish(lambda ordered, _: PreparedUllmann(problem, order, ordered, exhaustive), order, reason, problem, True)


def around_engine(
    engine: Engine,
    query: Query,
    links: Links,
    directed: bool,
    order: list[int],
    counting: bool,
    deadline: Deadline,
    worth_breaking: bool = True,
) -> PreparedQuery:
    """Break the pattern's symmetries wherever that is asked for or saves work, and undo it in the results."""
    breaking = unbroken = Breaking(order)
    if query.distinct or (links.injective and worth_breaking and query.symmetry != "none"):
        breaking = symmetry_of(query, links, directed, order, deadline)
    weight, symmetries = Fraction(1), None
    if counting:
        weight = Fraction(breaking.factor, breaking.automorphisms if query.distinct else 1)
    elif query.distinct:
        symmetries = np.arange(len(order), dtype=np.int32)[np.newaxis] if breaking.after else None
    elif 1 < breaking.automorphisms <= _MOST_LISTED_SYMMETRIES:
        symmetries = breaking.members()
    elif query.limit != 1:
        breaking = unbroken
    enough = None if query.limit is None else math.ceil(query.limit / weight)
    built = engine(breaking.during, None if breaking.after and not counting else enough)
    return PreparedQuery(built, "", order, breaking, weight, enough, symmetries, False, None)


def symmetry_of(query: Query, links: Links, directed: bool, order: list[int], deadline: Deadline) -> Breaking:
    inscribed = query.mode == "inscribed"
    marked = np.flatnonzero(pattern_interior(query.pattern, links, directed)[0]).tolist() if inscribed else []
    return break_symmetry(query.pattern, directed, order, query.symmetry, deadline, marked)


def embeddings(host: Host, query: Query, deadline: Deadline) -> Iterator[Int32s]:
    """The query's embeddings in batches, on this thread. Raises TimedOut."""
    prepared = prepare(host, query, deadline)
    search, limit = prepared.start(), UNLIMITED if query.limit is None else query.limit
    search.assign(range(prepared.roots))
    while not search.exhausted and search.count < limit:
        deadline.check()
        if len(rows := search.advance(limit - search.count)):
            yield rows.copy()
