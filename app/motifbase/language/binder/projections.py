"""WITH and RETURN: their items, grouping, DISTINCT, ORDER BY, SKIP and LIMIT, and WITH's WHERE."""

from typing import NamedTuple

from motifbase.language.binder.scope import Aggregates, Bound, Scope
from motifbase.language.syntax.faults import Fault
from motifbase.language.syntax.literals import name_of, storable
from motifbase.language.syntax.tree import Node
from motifbase.language.types import Kind
from motifbase.language.values import shown
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.expression import (
    Call,
    Constant,
    Expression,
    Parameter,
    Property,
    Subquery,
    Variable,
    is_volatile,
    variables,
    walk,
    with_parts,
)
from motifbase.model.queries.plan import Aggregate, Distinct, Extend, Filter, Limit, Skip, Sort, SortKey
from motifbase.model.queries.step import Step


class _Item(NamedTuple):
    # None where it is not written out
    node: Node | None
    value: Bound
    # What its column is called, if it needs a new one
    alias: str | None
    aggregates: bool = False


class ProjectionBinder:
    """Appends a clause's steps. Columns that leave the scope stay in the rows, for the planner to drop."""

    def __init__(self, clause: Node, scope: Scope, steps: list[Step]) -> None:
        self._clause, self._scope, self._steps = clause, scope, steps
        self._aggregates = Aggregates(scope)
        # The columns of the items, by what they compute and by how they are written
        self._computed: dict[Expression, Variable] = {}
        self._written: dict[str, Variable] = {}
        # All the columns that there are, after grouping or DISTINCT
        self._left: set[str] | None = None

    def bind(self) -> dict[str, Bound]:
        """The items, by their names."""
        projection = self._clause.children[0]
        items, distinct = self._items(projection.children[0]), projection.children[0].has("DISTINCT")
        self._aggregates.closed = True
        if self._aggregates.columns:
            values = self._grouped(items)
        else:
            keeps_paths = self._clause.kind == "with" and not distinct
            values = {
                name: item.value.expression if keeps_paths and _is_path(item.value.expression) else self._column(item)
                for name, item in items.items()
            }
        columns = tuple(dict.fromkeys(value.name for value in values.values() if isinstance(value, Variable)))
        if self._left is not None:
            self._left.update(columns)
        if distinct:
            self._left = set(columns)
            self._steps.append(Distinct(columns) if columns else Limit(1))
        names = {name: Bound(values[name], item.value.type) for name, item in items.items()}
        after = self._scope.inner(names, self._aggregates)
        for part in (*projection.children[1:], *self._clause.children[1:]):
            after.ended = self._ended(part, items)
            self._steps.append(self._modifier(part, after))
        return names

    def _ended(self, modifier: Node, items: dict[str, _Item]) -> set[str]:
        """The names that have no one value any more. An item's subquery that is written again still means that item."""
        if self._left is None:
            return set()
        written = self._scope.binding.written
        with_subquery = (item for item in items.values() if _has_subquery(item.value.expression))
        if any(item.node and written(item.node) in written(modifier) for item in with_subquery):
            return set()
        return {name for name, value in self._scope.names.items() if self._lost(value.expression)}

    def _items(self, node: Node) -> dict[str, _Item]:
        scope, items = self._scope.inner(aggregates=self._aggregates), {}
        for item in node.children:
            expression, *named = item.children
            if named or expression.kind == "name":
                alias = name = name_of(item.children[-1])
            elif self._clause.kind == "with":
                raise Fault(item, "an expression in WITH needs a name. Add AS and one.")
            else:
                alias, name = None, storable(item, scope.binding.written(expression))
            if name in items:
                raise Fault(item, f"two columns are called {shown(name)}. Rename one with AS.")
            self._aggregates.item, uses = (expression, alias), self._aggregates.uses
            items[name] = _Item(expression, scope.bind(expression), alias, self._aggregates.uses > uses)
        if not node.has("*"):
            return items
        if not self._scope.names and self._clause.kind == "return" and self._scope.parent is None:
            raise Fault(node, "RETURN * has no variables to return. Name a vertex, or return an expression.")
        scope.binding.count_columns_meant(len(self._scope.names))
        found = ((name, scope.find(name)) for name in sorted(self._scope.names.keys() - items.keys()))
        return {name: _Item(None, value, name) for name, value in found if value} | items

    def _column(self, item: _Item) -> Variable:
        expression = item.value.expression
        column = expression if isinstance(expression, Variable) else self._computed.get(expression)
        if column is None:
            column = Variable(self._scope.binding.new_column(item.alias))
            self._steps.append(Extend(column.name, expression))
            self._scope.binding.reads.add_column(column, expression)
            if not is_volatile(expression) and not isinstance(expression, Constant | Parameter):
                self._computed[expression] = column
        if item.node:
            self._written[self._scope.binding.written(item.node)] = column
        return column

    def _grouped(self, items: dict[str, _Item]) -> dict[str, Expression]:
        keys = {name: self._column(item) for name, item in items.items() if not item.aggregates}
        implied = [self._column(_Item(None, key, None)) for key in self._aggregates.implied_keys]
        aggregations = tuple(each._replace(name=column) for each, column in self._aggregates.columns.items())
        step = Aggregate(tuple(dict.fromkeys(key.name for key in (*keys.values(), *implied))), aggregations)
        self._steps.append(step)
        self._left = {*step.keys, *self._aggregates.columns.values()}
        values: dict[str, Expression] = dict(keys)
        for name, item in items.items():
            if item.node and item.aggregates:
                expression = self._reusing(item.value.expression, beside_aggregate=True)
                self._check_left(item.node, expression)
                values[name] = self._column(item._replace(value=Bound(expression, item.value.type)))
        return values

    def _modifier(self, node: Node, scope: Scope) -> Step:
        if node.kind == "where":
            return Filter(self._following(node.children[0], scope, Kind.BOOLEAN))
        if node.kind == "order":
            keys = (SortKey(self._following(key.children[0], scope), "DESC" in key.words) for key in node.children)
            return Sort(tuple(keys))
        return (Skip if node.kind == "skip" else Limit)(_count(node, scope))

    def _following(self, node: Node, scope: Scope, kind: Kind = Kind.ANY) -> Expression:
        """In ORDER BY or WHERE, which see the items and, unless rows were merged, the variables before them."""
        uses = self._aggregates.uses
        expression = self._reusing(scope.bind(node, kind, "WHERE").expression, self._aggregates.uses > uses)
        if self._lost(expression):
            # Comprehensions and subqueries are never equal once bound, but may be written alike.
            expression = self._written.get(scope.binding.written(node), expression)
            self._check_left(node, expression)
        return expression

    def _reusing(self, expression: Expression, beside_aggregate: bool) -> Expression:
        """With the items' columns in place of what they compute. Beside an aggregate, Cypher knows only simple ones."""
        if not self._computed or isinstance(expression, Variable):
            return expression
        if expression in self._computed and (not beside_aggregate or _is_simple(expression)):
            return self._computed[expression]
        return with_parts(expression, lambda part: self._reusing(part, beside_aggregate))

    def _lost(self, expression: Expression) -> set[str]:
        if self._left is None:
            return set()
        imports = self._scope.parent.imports if self._scope.parent else None
        return {
            column for column in variables(expression) if column not in self._left and column not in (imports or ())
        }

    def _check_left(self, node: Node, expression: Expression) -> None:
        if lost := self._lost(expression):
            names = (name for name, value in self._scope.names.items() if variables(value.expression) & lost)
            name, clause = shown(next(names, min(lost))), self._clause.kind.upper()
            merging = "grouping" if self._aggregates.columns else "DISTINCT"
            raise Fault(
                node, f"{name} has no one value after {merging}. Make what is read of it an item of the {clause}."
            )


def _is_path(expression: Expression) -> bool:
    return isinstance(expression, Call) and expression.name == "<path>"


def _has_subquery(expression: Expression) -> bool:
    return any(isinstance(part, Subquery) for part in walk(expression))


def _is_simple(expression: Expression) -> bool:
    while isinstance(expression, Property):
        expression = expression.subject
    return isinstance(expression, Variable) or _is_path(expression)


def _count(node: Node, scope: Scope) -> int:
    expression = scope.inner().bind(node.children[0], Kind.INTEGER, node.words).expression
    if variables(expression) or _has_subquery(expression):
        raise Fault(node.children[0], f"{node.words} cannot depend on the rows. Give it a number or a parameter.")
    expression = scope.binding.fixed(expression)
    # A function may read the clock, or draw a number.
    scope.binding.is_reusable &= not any(isinstance(p, Call) and p.name[0].isalpha() for p in walk(expression))
    try:
        count = expression.value if isinstance(expression, Constant) else scope.binding.evaluate(expression)
    except InvalidInput as error:
        raise Fault(node.children[0], error.detail) from None
    if type(count) is not int or count < 0:
        raise Fault(node.children[0], f"{node.words} needs an integer of 0 or more, not {shown(count)}.")
    return count
