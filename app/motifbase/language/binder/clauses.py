"""Clauses one after another, and UNION."""

from typing import NamedTuple

from motifbase.language.binder.patterns import PATH, PatternBinder
from motifbase.language.binder.projections import ProjectionBinder
from motifbase.language.binder.scope import Binding, Bound, Scope
from motifbase.language.syntax.faults import Fault
from motifbase.language.syntax.literals import name_of
from motifbase.language.syntax.tree import Node
from motifbase.language.types import Type, either
from motifbase.language.values import shown
from motifbase.model.queries.expression import Variable
from motifbase.model.queries.plan import Distinct, Extend, LeftJoin, Project, Union, Unwind
from motifbase.model.queries.step import Plan, Step

# Each step pulls its rows from the one before, and so takes some of Python's stack.
MOST_STEPS = 250


class Table(NamedTuple):
    """A plan and the columns that it returns."""

    plan: Plan
    titles: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    types: tuple[Type, ...] = ()


def bind_union(node: Node, binding: Binding, outer: Scope | None = None) -> Table:
    """With an `outer` scope it is a subquery, which needs no RETURN."""
    branches, joints = list(node.find_all("clauses")), list(node.find_all("joint"))
    first, *others = tables = [_clauses(branch, Scope(binding, parent=outer)) for branch in branches]
    if not others:
        return first
    for joint, table in zip(joints, others, strict=True):
        if joint.words != joints[0].words:
            raise Fault(joint, "UNION and UNION ALL cannot be mixed. Use one of them throughout.")
        if odd := set(table.titles) ^ set(first.titles):
            raise Fault(joint, f"only one side of UNION has the column {shown(min(odd))}. Name them alike with AS.")
    tables = [_in_order(table, first.titles) for table in tables]
    columns = tuple(map(binding.new_column, first.titles))
    union = Union(tuple((*table.plan, Project(table.columns)) for table in tables), columns)
    plan = (union,) if joints[0].has("ALL") or not columns else (union, Distinct(columns))
    types = tuple(either(*each) for each in zip(*(table.types for table in tables), strict=True))
    return Table(plan, first.titles, columns, types)


def _in_order(table: Table, titles: tuple[str, ...]) -> Table:
    place = {title: at for at, title in enumerate(table.titles)}
    order = [place[title] for title in titles]
    return Table(table.plan, titles, tuple(table.columns[at] for at in order), tuple(table.types[at] for at in order))


def _clauses(node: Node, scope: Scope) -> Table:
    binding, last = scope.binding, node.children[-1]
    steps: list[Step] = []
    beside, binding.inner_steps = binding.inner_steps, 0
    for clause in node.children:
        if clause.kind == "match":
            steps += _match(clause, scope)
        elif clause.kind == "unwind":
            steps.append(_unwind(clause, scope))
        else:
            scope.names = ProjectionBinder(clause, scope, steps).bind()
        if clause.kind == "return" and clause is not last:
            raise Fault(clause, "RETURN ends a query, but more clauses follow. Use WITH here.")
        if len(steps) + binding.inner_steps > MOST_STEPS:
            raise Fault(clause, f"a query may have {MOST_STEPS} clauses and computed columns. Use lists or maps.")
    binding.inner_steps = max(beside, len(steps) + binding.inner_steps)
    if last.kind != "return":
        if scope.parent is None:
            raise Fault(last.end, "the query ends without RETURN. Add one, such as RETURN count(*).")
        return Table(tuple(steps))
    columns = tuple(value.name for value, _ in scope.names.values() if isinstance(value, Variable))
    return Table(tuple(steps), tuple(scope.names), columns, tuple(type for _, type in scope.names.values()))


def _match(node: Node, scope: Scope) -> Plan:
    pattern = PatternBinder(scope)
    for path in node.children[0].children:
        pattern.add_path(path)
    steps: list[Step] = [pattern.clause(node.find("where"))]
    if not node.has("OPTIONAL"):
        return tuple(steps)
    # A path must be null where nothing matched, though all its vertices may be bound.
    columns = pattern.new_columns
    for name, (expression, _) in pattern.paths.items():
        columns.append(scope.binding.new_column(name))
        steps.append(Extend(columns[-1], expression))
        scope.names[name] = Bound(Variable(columns[-1]), PATH)
    scope.binding.inner_steps = max(scope.binding.inner_steps, len(steps))
    return (LeftJoin(tuple(steps), tuple(columns)),)


def _unwind(node: Node, scope: Scope) -> Unwind:
    items, name = scope.bind(node.children[0]), name_of(node.children[1])
    if scope.find(name):
        raise Fault(node.children[1], f"the name {shown(name)} is taken. Give the items a name of their own.")
    return Unwind(scope.declare(name, items.type.unwound), items.expression)
