"""CALL of a procedure: its name, its arguments and options, and what it yields."""

import re
from typing import Any

from motifbase.language.binder.scope import Binding, Scope
from motifbase.language.signatures import Signature
from motifbase.language.syntax.faults import Fault, suggestion
from motifbase.language.syntax.literals import name_of
from motifbase.language.syntax.tree import Node
from motifbase.language.types import Kind, Type
from motifbase.language.values import shown
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.expression import Call, Constant, Expression, MapOf, Parameter, Variable, conjuncts
from motifbase.model.queries.plan import CallProcedure

# For other systems' procedures and functions, where the language itself does the job
_INSTEAD = {
    r"gds\.graph\.project": "No projection is needed: the options vertex_labels and edge_labels confine a procedure.",
    r"gds\.util\.asnode": "Procedures yield the vertices themselves.",
    r"gds\.degree|apoc\.node\.degree": "Write COUNT { (v)--() }.",
    r"gds\.triangle": "Count the rows of MATCH (a)--(b)--(c)--(a).",
    r"apoc\.algo\.allsimplepaths": "Write MATCH p = ACYCLIC (a)-[*]->(b).",
    r"apoc\.(path|neighbors)\.|gds\.dfs": "Write MATCH p = (a)-[*1..3]->(b), and RETURN DISTINCT b for its ends alone.",
    r"apoc\.(cypher\.run|when|case)": "Write a subquery: CALL (v) { … }.",
    r"apoc\.(coll\.sum|text\.join)": "Write reduce(total = 0, x IN list | total + x).",
    r"apoc\.coll\.(toset|sort|min|max|avg|flatten)": "UNWIND the list, and then sort or aggregate its items.",
    r"apoc\.coll\.contains": "Write x IN list.",
}


def in_place_of(name: str, binding: Binding) -> str:
    """For an unknown procedure or function in lower case: a sentence with a space before it, or nothing."""
    for own, procedure in binding.procedures.items():
        if name == own or (procedure.known_as and re.match(procedure.known_as, name)):
            return f" Use {procedure.usage}."
    return next((f" {advice}" for foreign, advice in _INSTEAD.items() if re.match(foreign, name)), "")


def bind_procedure(node: Node, scope: Scope, stands_alone: bool) -> tuple[CallProcedure, Expression | None]:
    """With its WHERE. Declares its columns. One that `stands_alone` needs no YIELD."""
    procedure, given = _named(node.children[0], scope.binding), node.find("arguments")
    nodes, count = given.children if given else [], len(procedure.arguments)
    if len(nodes) - count not in (0, 1):
        takes = f"{count or 'no'} argument{'s' * (count != 1)} before its map of options"
        raise Fault(node.children[0], f"{procedure.name}() takes {takes}: {procedure.usage}.")
    kinds = (*procedure.arguments.values(), Kind.MAP)
    arguments = [
        scope.bind(each, kind, f"{procedure.name}()").expression for each, kind in zip(nodes, kinds, strict=False)
    ]
    options = _options(nodes[-1], arguments.pop(), procedure, scope.binding) if nodes[count:] else Constant({})
    if procedure.reads_all_properties:
        scope.binding.reads.add_all_properties(Type(Kind.ELEMENT))
    if not (yielded := node.find("yield")) and not stands_alone:
        raise Fault(node.end, f"a procedure among other clauses needs YIELD, as in {procedure.usage}.")
    items = [(item, name_of(item.children[0]), name_of(item.children[-1])) for item in _listed(yielded)]
    columns = []
    for item, own, name in items or [(yielded or node, own, own) for own in procedure.columns]:
        if own not in procedure.columns:
            advice = suggestion(own, procedure.columns) or f" It has {', '.join(procedure.columns)}."
            raise Fault(item, f"{procedure.name}() has no column {shown(own)}." + advice)
        if scope.find(name):
            raise Fault(item, f"the name {shown(name)} is taken. Choose another, with YIELD {own} AS …")
        columns.append((own, scope.declare(name, procedure.columns[own])))
    condition = scope.condition(where) if yielded and (where := yielded.find("where")) else None
    if condition and procedure.subject:
        arguments += _equated(condition, dict(columns).get(procedure.subject), {name for _, name in columns})
    ceiling = condition and _ceiling(condition, dict(columns).get(procedure.ascending or ""))
    return CallProcedure(procedure.name, (*arguments, options), tuple(columns), procedure.operator, ceiling), condition


def _ceiling(condition: Expression, column: str | None) -> Expression | None:
    for each in conjuncts(condition):
        match each:
            case Call("<" | "<=" | "=", (Variable(name), bound)) | Call(">" | ">=" | "=", (bound, Variable(name))):
                if name == column and isinstance(bound, Constant | Parameter):
                    return bound
    return None


def _equated(condition: Expression, column: str | None, yielded: set[str]) -> list[Expression]:
    """An earlier variable that the column must equal, if there is one."""
    for each in conjuncts(condition):
        match each:
            case Call("=", (Variable(left), Variable(right))) if {left, right} & yielded == {column} and left != right:
                return [Variable(right if left == column else left)]
    return []


def _listed(yielded: Node | None) -> list[Node]:
    return list(yielded.find_all("yielded")) if yielded else []


def _named(node: Node, binding: Binding) -> Signature:
    written = ".".join(map(name_of, node.children))
    if procedure := binding.procedures.get(written.lower()):
        return procedure
    names = [each.name for each in binding.procedures.values()]
    advice = in_place_of(written.lower(), binding) or suggestion(written, names) or f" There are {', '.join(names)}."
    raise Fault(node, f"there is no procedure {shown(written)}." + advice, "unknown_procedure")


def _options(node: Node, options: Expression, procedure: Signature, binding: Binding) -> Expression:
    """What is known before the rows is checked now, and the rest when it comes."""
    places = {name_of(entry.children[0]): entry for entry in node.children} if node.kind == "map" else {}
    entries: dict[str, Expression]
    match options := binding.fixed(options) if isinstance(options, Parameter) else options:
        case Constant(values):
            entries = {key: Constant(value) for key, value in (values or {}).items()}
        case MapOf(keys, values, None):
            entries = dict(zip(keys, values, strict=True))
        case _:
            entries = dict.fromkeys(procedure.options, options)
    for key, entry in entries.items():
        names = procedure.options[key].names if key in procedure.options else None
        entry = binding.fixed(entry) if names and isinstance(entry, Parameter) else entry
        try:
            value: Any = procedure.checked(key, entry.value if isinstance(entry, Constant) else None)
        except InvalidInput as error:
            raise Fault(places.get(key, node), error.detail) from None
        if names and isinstance(entry, Constant):
            binding.reads.add_names(names, [value] if isinstance(value, str) else value or ())
        elif names and names.endswith("property"):
            binding.reads.add_all_properties(Type(Kind.ELEMENT))
    return options
