"""Clauses one after another, UNION and CALL."""

from collections.abc import Iterable
from typing import NamedTuple

from motifbase.language.binder.patterns import PATH, PatternBinder
from motifbase.language.binder.procedures import bind_procedure
from motifbase.language.binder.projections import ProjectionBinder
from motifbase.language.binder.scope import Binding, Bound, Scope
from motifbase.language.syntax.faults import Fault
from motifbase.language.syntax.literals import name_of
from motifbase.language.syntax.tree import Node
from motifbase.language.types import Type, either
from motifbase.language.values import shown
from motifbase.model.queries.expression import Variable, variables
from motifbase.model.queries.plan import (
    ACROSS_ROWS,
    CallSubquery,
    Distinct,
    Extend,
    Filter,
    LeftJoin,
    Project,
    Union,
    Unwind,
)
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
    return _union(node, [_clauses(each, Scope(binding, parent=outer)) for each in node.find_all("clauses")], binding)


def _union(node: Node, tables: list[Table], binding: Binding) -> Table:
    (first, *others), joints = tables, list(node.find_all("joint"))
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
    # A procedure that is the whole query returns what it yields.
    stands_alone = scope.parent is None and [clause.kind for clause in node.children] == ["call_procedure"]
    beside, binding.inner_steps = binding.inner_steps, 0
    for clause in node.children:
        if clause.kind == "match":
            steps += _match(clause, scope)
        elif clause.kind == "unwind":
            steps.append(_unwind(clause, scope))
        elif clause.kind == "call_subquery":
            steps += _call_subquery(clause, scope, not steps)
        elif clause.kind == "call_procedure":
            steps += _call_procedure(clause, scope, not steps, stands_alone)
        else:
            scope.names = ProjectionBinder(clause, scope, steps).bind()
        if clause.kind == "return" and clause is not last:
            raise Fault(clause, "RETURN ends a query, but more clauses follow. Use WITH here.")
        if (depth := _depth(steps, scope) + binding.inner_steps) > MOST_STEPS:
            raise Fault(clause, f"a query may have {MOST_STEPS} clauses and computed columns. Use lists or maps.")
    binding.inner_steps = max(beside, depth)
    if last.kind != "return" and not stands_alone:
        if scope.parent is None:
            raise Fault(last.end, "the query ends without RETURN. Add one, such as RETURN count(*).")
        return Table(tuple(steps))
    columns = tuple(value.name for value, _ in scope.names.values() if isinstance(value, Variable))
    return Table(tuple(steps), tuple(scope.names), columns, tuple(type for _, type in scope.names.values()))


def _depth(steps: list[Step], scope: Scope) -> int:
    """In a subquery, a step across rows takes three times the stack of another."""
    return len(steps) + (2 * sum(isinstance(step, ACROSS_ROWS) for step in steps) if scope.parent else 0)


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


def _call_subquery(node: Node, scope: Scope, is_first: bool) -> Plan:
    binding, listed, body = scope.binding, node.find("imports"), node.children[-1]
    if listed and listed.has("*"):
        outer, imports = scope.around_subquery()
    else:
        seen = Scope(binding, _imported(listed.children if listed else (), scope), beyond=set(scope.visible()))
        outer, imports = seen.around_subquery()
    tables = []
    for branch in body.find_all("clauses"):
        inner = outer.inner({} if listed else _imported_by_with(branch.children[0], scope))
        imports |= variables(*(value for value, _ in inner.names.values()))
        tables.append(_returned(branch, _clauses(branch, inner), scope))
    table = _union(body, tables, binding)
    # A copy can be null while the imported value is not.
    copies = {column: binding.new_column(column) for column in table.columns if column in imports}
    plan = (*table.plan, *(Extend(copy, Variable(column)) for column, copy in copies.items()))
    columns = [copies.get(column, column) for column in table.columns]
    scope.names |= zip(table.titles, map(Bound, map(Variable, columns), table.types), strict=True)
    call = CallSubquery(plan, tuple(dict.fromkeys(columns)), frozenset(imports), node.has("OPTIONAL"))
    return _placed(call, scope, is_first)


def _imported(names: Iterable[Node], scope: Scope) -> dict[str, Bound]:
    return {name_of(name): scope.variable(name) for name in names}


def _imported_by_with(clause: Node, scope: Scope) -> dict[str, Bound]:
    """A subquery's first WITH sees the variables around it. Those that it passes on are then like any others."""
    if clause.kind != "with":
        return {}
    names, parts = set(scope.visible() if clause.children[0].children[0].has("*") else ()), [clause]
    for part in parts:
        parts += part.children
        names.update([name_of(part)] if part.kind == "name" else ())
    return {name: found for name in sorted(names) if (found := scope.find(name))}


def _returned(branch: Node, table: Table, scope: Scope) -> Table:
    """Without the imported variables that RETURN * takes in."""
    if (last := branch.children[-1]).kind != "return":
        raise Fault(last.end, "a CALL subquery must end with RETURN. To test for a match, use EXISTS { … }.")
    items = {}
    for item in last.children[0].children[0].children:
        if item.children[-1].kind != "name":
            raise Fault(item, "an expression that a CALL subquery returns needs a name. Add AS and one.")
        items[name_of(item.children[-1])] = item
    for title, column in zip(table.titles, table.columns, strict=True):
        if (taken := scope.find(title)) and (title in items or column not in variables(taken.expression)):
            at = items.get(title, last)
            raise Fault(at, f"the name {shown(title)} is taken outside the subquery. Leave it out, or use AS.")
    return _in_order(table, tuple(title for title in table.titles if not scope.find(title)))


def _call_procedure(node: Node, scope: Scope, is_first: bool, stands_alone: bool) -> Plan:
    (step, condition), optional = bind_procedure(node, scope, stands_alone), node.has("OPTIONAL")
    columns, imports = tuple(name for _, name in step.columns), frozenset(variables(*step.arguments))
    steps = _placed(CallSubquery((step,), columns, imports), scope, is_first or (optional and bool(imports)))
    if condition:
        steps += (Filter(condition),)
        imports |= variables(condition).difference(columns)
    return (CallSubquery(steps, columns, imports, True),) if optional else steps


def _placed(call: CallSubquery, scope: Scope, is_first: bool) -> Plan:
    """A plan's first steps run from each row as they are. In a subquery, those that need no row had better run once."""
    return call.plan if is_first and not call.optional and (call.imports or not scope.parent) else (call,)
