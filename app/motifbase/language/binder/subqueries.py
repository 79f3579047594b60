"""The expressions that run a plan from each row."""

from typing import Any

from motifbase.language.binder.clauses import Table, bind_union
from motifbase.language.binder.operators import BOOLEAN
from motifbase.language.binder.patterns import PATH, PatternBinder
from motifbase.language.binder.scope import Binder, Bound, Scope
from motifbase.language.syntax.faults import Fault
from motifbase.language.syntax.literals import name_of
from motifbase.language.syntax.tree import Node
from motifbase.language.types import Kind, Type, holding
from motifbase.language.values import shown
from motifbase.model.queries.expression import Call, Subquery
from motifbase.model.queries.plan import Extend


def _subquery(node: Node, scope: Scope) -> Bound:
    kind: Any = node.tokens[0].key.lower()
    (outer, imports), body = scope.around_subquery(), node.children[0]
    if body.kind == "union":
        table = bind_union(body, scope.binding, outer)
    else:
        pattern = PatternBinder(outer.inner())
        for path in body.children:
            pattern.add_path(path)
        table = Table((pattern.clause(node.find("where")),))
    if kind == "collect":
        if len(table.columns) != 1:
            raise Fault(node, "COLLECT { … } must end with a RETURN of one column.")
        return Bound(Subquery(kind, table.plan, frozenset(imports), table.columns[0]), holding(*table.types))
    if kind == "count" and not table.columns and any(not joint.has("ALL") for joint in body.find_all("joint")):
        raise Fault(node, "COUNT { … } needs a RETURN on each side of UNION, to tell which rows are equal.")
    return Bound(Subquery(kind, table.plan, frozenset(imports)), BOOLEAN if kind == "exists" else Type(Kind.INTEGER))


def _condition(node: Node, scope: Scope) -> Bound:
    outer, imports = scope.around_subquery()
    for variable in (name for element in node.children for name in element.find_all("name")):
        if not outer.find(name := name_of(variable)):
            advice = "A pattern as a condition names nothing new: leave the name out, or use EXISTS { … }."
            raise Fault(variable, f"the variable {shown(name)} is not defined. {advice}")
    pattern = PatternBinder(outer.inner())
    pattern.add_path(node)
    return Bound(Subquery("exists", (pattern.clause(None),), frozenset(imports)), BOOLEAN)


def _pattern_as_value(node: Node, scope: Scope) -> Bound:
    advice = "Count its matches with COUNT { … }, test for one with EXISTS { … }, or list them with [p = … | p]."
    raise Fault(node, f"a pattern is a condition, and no value. {advice}")


def _matches(node: Node, scope: Scope) -> Bound:
    """The list of a pattern comprehension's results, or of shortest paths."""
    outer, imports = scope.around_subquery()
    inner = outer.inner()
    pattern = PatternBinder(inner)
    path = pattern.add_path(node)
    clause = pattern.clause(node.find("where"))
    result = inner.bind(found.children[0]) if (found := node.find("result")) else path
    column = scope.binding.new_column()
    plan = clause, Extend(column, result.expression)
    return Bound(Subquery("collect", plan, frozenset(imports), column), holding(result.type))


def _shortest(node: Node, scope: Scope) -> Bound:
    paths = _matches(node, scope)
    return paths if node.has("ALLSHORTESTPATHS") else Bound(Call("head", (paths.expression,)), PATH)


BINDERS: dict[str, Binder] = {
    "subquery": _subquery,
    # A `chain` where true or false is wanted
    "condition": _condition,
    "chain": _pattern_as_value,
    "pattern_comprehension": _matches,
    "shortest": _shortest,
}
