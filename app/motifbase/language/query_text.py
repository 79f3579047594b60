"""Read queries: `MATCH (a)-->(b) RETURN id(a), count(*)`."""

from collections.abc import Callable, Mapping
from typing import Any

from motifbase.language.binder import calls, operators, subqueries, terms
from motifbase.language.binder.clauses import bind_union
from motifbase.language.binder.scope import Binding
from motifbase.language.signatures import Signature
from motifbase.language.syntax.faults import check_depth, faults_located
from motifbase.language.syntax.parser import parse_tree
from motifbase.model.limits import Limits
from motifbase.model.queries.expression import Expression
from motifbase.model.queries.plan import Project
from motifbase.model.queries.query import Algorithm, Columns, Mode
from motifbase.model.queries.statement import PROFILE_COLUMNS, Statement

_BINDERS = terms.BINDERS | operators.BINDERS | calls.BINDERS | subqueries.BINDERS


def parse_query(
    text: str,
    parameters: Mapping[str, Any],
    mode: Mode | None,
    algorithm: Algorithm,
    limits: Limits,
    evaluate: Callable[[Expression], Any],
    procedures: Mapping[str, Signature],
) -> Statement:
    """`evaluate` gives the value of an expression that has no variables, for SKIP and LIMIT."""
    binding = Binding(text, parameters, mode, algorithm, limits, evaluate, _BINDERS, procedures)
    with faults_located(text, "query"):
        tree = parse_tree(text, "query")
        check_depth(tree)
        table = bind_union(tree.children[0], binding)
    for type in table.types:
        binding.reads.add_result(type)
    plan, explain = (*table.plan, Project(table.columns)), tree.has("EXPLAIN") or tree.has("PROFILE")
    titles = PROFILE_COLUMNS if tree.has("PROFILE") else ("plan",) if explain else table.titles
    columns, fixed = Columns(titles), binding.fixed_parameters
    return Statement(
        plan, columns, binding.reads.gathered(), algorithm, None, explain, fixed if binding.is_reusable else None
    )
