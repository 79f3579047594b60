"""How many rows each step of a plan is likely to give."""

from collections.abc import Iterator, Set
from math import prod

from motifbase.graph.host import Host
from motifbase.graph.indexes.lists import ENTERING, LEAVING
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.queries import plan
from motifbase.model.queries.expression import conjuncts
from motifbase.model.queries.step import Plan, Step
from motifbase.planning.clauses.clause import Clause, ClauseVertex
from motifbase.planning.clauses.conditions import known_values
from motifbase.planning.clauses.edge import ClauseEdge
from motifbase.planning.clauses.routes import Part, share_of
from motifbase.planning.liveness import inner_plans, subqueries, writes
from motifbase.planning.prepared import Prepared, PreparedMatch
from motifbase.planning.slots import Values
from motifbase.planning.statistics import Statistics, Way
from motifbase.planning.steps import CountTree, EdgeEnds, Expand, Screen, Selection

# What is assumed where nothing is known: the items of a list, the rows of a group, and the edges of a long path
_ITEMS, _GROUP_SIZE, _PATH_LENGTH = 10, 4, 3


def estimated_rows(prepared: Prepared, host: Host, parameters: Values) -> dict[int, float]:
    """By the `id` of each step, those of inner plans too."""
    statistics, found = Statistics(host, parameters), dict[int, float]()

    def estimate(steps: Plan, rows: float, bound: Set[str]) -> None:
        for step in steps:
            for inner in (*inner_plans(step), *(prepared.subqueries[each] for each in subqueries(step))):
                estimate(inner, rows, bound)
            rows = found[id(step)] = rows_after((step,), rows, bound, statistics)
            bound = bound | writes(step)

    estimate(prepared.steps, 1, frozenset())
    return found


def rows_after(steps: Plan, rows: float, bound: Set[str], statistics: Statistics) -> float:
    for step in steps:
        rows, bound = min(_rows(step, rows, bound, statistics), 1e100), bound | writes(step)
    return rows


def parts_of(clause: Clause, bound: Set[str], statistics: Statistics) -> Iterator[Part]:
    """Each takes those before it as bound, and the ends of the variable-length edges from those."""
    left = clause.components()
    while left:
        bound = bound.union(*(edge.ends for edge in clause.edges if edge.lengths and edge.ends & bound))  # type: ignore[attr-defined]
        parts = [Part(clause, names, clause.edges, bound, statistics) for names in left]
        place = min(range(len(parts)), key=lambda place: parts[place].route.rows) if len(parts) > 1 else 0
        yield parts[place]
        bound = bound | set(left.pop(place))


def _rows(step: Step, rows: float, bound: Set[str], statistics: Statistics) -> float:
    match step:
        case Selection(fanout=fanout):
            return rows * fanout
        case Clause():
            paths = (
                _paths(edge.test, 1 + edge.either_way, edge.lengths, statistics) for edge in step.edges if edge.lengths
            )
            return rows * prod(part.route.rows for part in parts_of(step, frozenset(bound), statistics)) * prod(paths)
        case plan.Match() | PreparedMatch():
            match = step.match if isinstance(step, PreparedMatch) else step
            return min(rows * _embeddings(match, statistics), match.limit or float("inf"))
        case CountTree(tree=tree):
            return rows * _embeddings(tree, statistics)
        case Expand():
            return rows * _paths(
                step.test, 1 + (step.way == "either"), (step.course.least, step.course.most), statistics
            )
        case EdgeEnds():
            return rows * (1 + (step.way == "either"))
        case plan.Filter(condition) | Screen(condition):
            return rows * prod(map(share_of, conjuncts(condition)))
        case plan.Unwind(_, source):
            items = known_values(source, True)
            return rows * (len(items) if items and len(items) > 1 else _ITEMS)
        case plan.Aggregate(keys=()) | plan.Count():
            return 1
        case plan.Aggregate() | plan.Distinct():
            return max(min(rows, 1), rows / _GROUP_SIZE)
        case plan.Limit(count) | plan.Sort(limit=int(count)):
            return min(rows, count)
        case plan.LeftJoin(inner):
            return max(rows, rows_after(inner, rows, bound, statistics))
        case plan.CallSubquery(inner, optional=optional):
            return rows * max(optional, rows_after(inner, 1, bound, statistics))
        case plan.CallProcedure(name, arguments):
            # A measure takes only options, and has a row for each vertex.
            is_measure = name.startswith("graph.") and len(arguments) == 1
            return rows * (statistics.count(False, None) if is_measure else _ITEMS)
        case plan.Union(branches):
            return sum(rows_after(branch, rows, bound, statistics) for branch in branches)
    return rows


def _embeddings(match: plan.Match, statistics: Statistics) -> float:
    names = [vertex.name for vertex in match.pattern.vertices]
    vertices = {each.name: ClauseVertex(each.label, each.where, each.pins) for each in match.pattern.vertices}
    edges = tuple(
        ClauseEdge(
            f"\0{place}", names[each.source], names[each.target], not each.directed, EdgeTest(each.label, each.where)
        )
        for place, each in enumerate(match.pattern.edges)
    )
    clause = Clause(vertices, edges, (), frozenset(), "homomorphism", "auto")
    return _rows(clause, 1, frozenset(names[u] for u in match.bound), statistics)


def _paths(test: EdgeTest, ways: int, lengths: tuple[int, int | None] | None, statistics: Statistics) -> float:
    assert lengths
    degree = statistics.degree(Way(test.label, LEAVING | ENTERING * (ways > 1)), None, None)
    return max(1, degree) ** min(lengths[1] or _PATH_LENGTH, 2 * _PATH_LENGTH)
