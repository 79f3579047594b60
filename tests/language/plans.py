"""Binds a query, and writes its plan in a few words."""

from dataclasses import fields

from motifbase.language.query_text import parse_query
from motifbase.model.limits import Limits
from motifbase.model.queries.expression import (
    Call,
    Constant,
    Expression,
    HasLabel,
    Parameter,
    Property,
    Subquery,
    Variable,
    variables,
    walk,
)
from motifbase.model.queries.plan import (
    Aggregate,
    Aggregation,
    CallProcedure,
    CallSubquery,
    Distinct,
    Extend,
    Filter,
    LeftJoin,
    MatchClause,
    PathEdge,
    PathPattern,
    Project,
    Sort,
    SortKey,
    Union,
    Unwind,
)
from motifbase.model.queries.step import Step
from motifbase.procedures.registry import PROCEDURES


def bound(text, mode=None, algorithm="auto", limits=None, evaluate=None, **parameters):
    query = parse_query(text, parameters, mode, algorithm, limits or Limits(), evaluate, PROCEDURES)
    columns_after(query.plan, set())
    return query


def columns_after(plan, imports):
    """Asserts that each step reads only columns that are there, and adds none that is."""
    columns = set(imports)

    def read(*expressions):
        assert variables(*expressions) <= columns
        for part in (part for each in expressions for part in walk(each) if isinstance(part, Subquery)):
            assert {part.column} - {None} <= columns_after(part.plan, part.imports)

    for step in plan:
        match step:
            case MatchClause(vertices, edges, where):
                columns |= {*vertices, *(name for edge in edges for name in edge.names)}
                read(*where, *(condition for edge in edges for condition in edge.each))
            case LeftJoin(inner, names):
                assert columns_after(inner, columns) - columns == set(names)
                columns |= set(names)
            case CallSubquery(inner, names, imports_of_call):
                assert imports_of_call <= columns and set(names) <= columns_after(inner, imports_of_call) - columns
                columns |= set(names)
            case CallProcedure(_, arguments, yielded):
                read(*arguments)
                columns |= {name for _, name in yielded}
            case Union(branches, names):
                for branch in branches:
                    columns_after(branch, columns)
                    assert len(branch[-1].names) == len(names)
                columns |= set(names)
            case Extend(name, expression) | Unwind(name, expression):
                read(expression)
                assert name not in columns
                columns.add(name)
            case Filter(condition):
                read(condition)
            case Sort(keys):
                read(*(key.expression for key in keys))
            case Project(names) | Distinct(names):
                read(*map(Variable, names))
                columns = {*imports, *names}
            case Aggregate(keys, aggregations):
                read(*map(Variable, keys), *(argument for each in aggregations for argument in each.arguments))
                columns = {*imports, *keys, *(each.name for each in aggregations)}
    return columns


def steps(text, **more):
    return [written(step) for step in bound(text, **more).plan]


def written(part):
    match part:
        case Constant():
            return part.written
        case Variable(name):
            return name
        case Parameter(name):
            return f"${name}"
        case Property(subject, key):
            return f"{written(subject)}.{key}"
        case HasLabel(subject, label):
            return f"{written(subject)}:{label or '%'}"
        case Call(name, arguments):
            return f"({' '.join([name, *map(written, arguments)])})"
        case Aggregation(name, function, arguments, distinct):
            return f"{name}={function}{'!' * distinct}{written(arguments)}"
        case SortKey(expression, descending):
            return written(expression) + " desc" * descending
        case PathPattern(edges, mode, selector):
            return " ".join(map(str, filter(None, [*edges, mode, selector and selector.paths])))
        case Step() | Expression() | PathEdge():
            given = (getattr(part, each.name) for each in fields(part) if getattr(part, each.name) != each.default)
            return f"{type(part).__name__}({' '.join(map(written, given))})"
        case tuple():
            return f"[{', '.join(map(written, part))}]"
        case frozenset():
            return written(tuple(sorted(part)))
    return str(part)
