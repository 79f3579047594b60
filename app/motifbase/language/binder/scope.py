"""What is known while a query is bound: of the whole query, and at one place in it."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from motifbase.language.binder.reads import ReadsFound
from motifbase.language.pacing import check_deadline
from motifbase.language.signatures import Signature
from motifbase.language.syntax.faults import Fault, suggestion
from motifbase.language.syntax.literals import name_of
from motifbase.language.syntax.tree import Node
from motifbase.language.types import Kind, Type, described
from motifbase.language.values import shown
from motifbase.model.errors import TooLarge
from motifbase.model.limits import Limits
from motifbase.model.queries.expression import Call, Constant, Expression, Parameter, Variable, variables, with_parts
from motifbase.model.queries.plan import Aggregation
from motifbase.model.queries.query import Algorithm, Mode

# `WITH *` and named paths stand for many columns, so a short text could make a plan of any size.
_MOST_COLUMNS_MEANT = 200_000


class Bound(NamedTuple):
    expression: Expression
    type: Type


Binder = Callable[[Node, "Scope"], Bound]


@dataclass
class Binding:
    """Of the whole query."""

    text: str
    parameters: Mapping[str, Any]
    mode: Mode | None
    algorithm: Algorithm
    limits: Limits
    evaluate: Callable[[Expression], Any]
    # For each kind of node that is an expression
    binders: Mapping[str, Binder]
    # By their names in lower case
    procedures: Mapping[str, Signature]

    reads: ReadsFound = field(default_factory=ReadsFound)
    bound_parameters: dict[str, Bound] = field(default_factory=dict)
    # The parameters whose values have gone into the plan
    fixed_parameters: dict[str, Any] = field(default_factory=dict)
    # It has worked out a value that may be another next time.
    is_reusable: bool = True
    # In all its patterns so far
    vertices: int = 0
    edges: int = 0
    # The most steps that run inside one another, in the subqueries of the clauses in hand
    inner_steps: int = 0
    in_reduce: bool = False
    _columns: set[str] = field(default_factory=set)
    _tries: Counter[str] = field(default_factory=Counter)
    _columns_meant: int = 0

    def new_column(self, name: str | None = None) -> str:
        column = name
        while not column or column in self._columns:
            self._tries[name or ""] += 1
            column = f"{name}_{self._tries[name] + 1}" if name else f"_{self._tries['']}"
        self._columns.add(column)
        return column

    def fixed(self, expression: Expression) -> Expression:
        """With values in place of slots, where a plan has to know them. The statement then serves no others."""
        if not isinstance(expression, Parameter):
            return with_parts(expression, self.fixed)
        return Constant(self.fixed_parameters.setdefault(expression.name, self.parameters[expression.name]))

    def count_columns_meant(self, count: int) -> None:
        self._columns_meant += count
        if self._columns_meant > _MOST_COLUMNS_MEANT:
            raise TooLarge(
                "The query's uses of * and of named paths stand for too many variables. Use fewer.", "query_too_large"
            )

    def written(self, node: Node) -> str:
        return self.text[node.start : node.end]


@dataclass
class Aggregates:
    """Those of one WITH or RETURN."""

    # Where their arguments are bound
    scope: "Scope"
    columns: dict[Aggregation, str] = field(default_factory=dict)
    uses: int = 0
    # What `a {.name, n: count(*)}` is grouped by
    implied_keys: list[Bound] = field(default_factory=list)
    # The item in hand and its alias, which names the column if the item is one aggregate
    item: tuple[Node, str | None] | None = None
    closed: bool = False


@dataclass
class Scope:
    binding: Binding
    names: dict[str, Bound] = field(default_factory=dict)
    parent: "Scope | None" = None
    # Of the scope around a subquery: the columns that the subquery reads through it
    imports: set[str] | None = None
    # None where there may be no aggregate
    aggregates: Aggregates | None = None
    # Names from further out that grouping or DISTINCT has ended. In a subquery they are free again.
    ended: Set[str] = frozenset()
    # For a message: the names around a CALL subquery, which it sees only if it imports them
    beyond: Set[str] = frozenset()

    def inner(self, names: dict[str, Bound] | None = None, aggregates: Aggregates | None = None) -> "Scope":
        return Scope(self.binding, dict(names or {}), self, aggregates=aggregates)

    def around_subquery(self) -> tuple["Scope", set[str]]:
        imports = set[str]()
        return Scope(self.binding, parent=self, imports=imports), imports

    def declare(self, name: str | None, type: Type) -> str:
        column = self.binding.new_column(name)
        if name is not None:
            self.names[name] = Bound(Variable(column), type)
        return column

    def find(self, name: str) -> Bound | None:
        importers: list[set[str]] = []
        for scope in self._outwards():
            if found := scope.names.get(name):
                if isinstance(found.expression, Call):
                    self.binding.count_columns_meant(len(found.expression.arguments))
                for imports in importers:
                    imports |= variables(found.expression)
                return found
            if importers and name in scope.ended:
                break
            if scope.imports is not None:
                importers.append(scope.imports)
        return None

    def variable(self, node: Node) -> Bound:
        name = name_of(node)
        if found := self.find(name):
            return found
        if any(name in scope.beyond for scope in self._outwards()):
            advice = f" A subquery sees what it imports: CALL ({self.binding.written(node)}) {{ … }}."
        else:
            advice = suggestion(name, self.visible())
        advice = advice or " Name it in a pattern, pass it on in every WITH, or put text in quotes."
        raise Fault(node, f"the variable {shown(name)} is not defined." + advice, "unknown_variable")

    def visible(self) -> Iterator[str]:
        return (name for scope in self._outwards() for name in scope.names)

    def bind(self, node: Node, kind: Kind = Kind.ANY, user: str = "") -> Bound:
        """An expression, which its `user` needs to be of that kind."""
        check_deadline()
        is_condition = node.kind == "chain" and kind is Kind.BOOLEAN
        bound = self.binding.binders["condition" if is_condition else node.kind](node, self)
        if not bound.type.may_be(kind):
            found = f"{shown(self.binding.written(node))} is {described(bound.type.kind)}"
            raise Fault(node, f"{user} needs {described(kind)}, but {found}.")
        return bound

    def condition(self, where: Node) -> Expression:
        return self.bind(where.children[0], Kind.BOOLEAN, "WHERE").expression

    def _outwards(self) -> Iterator["Scope"]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent
