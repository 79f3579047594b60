"""The expressions of a read query, once bound: parameters are slots, and every variable has a name of its own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cache, cached_property
from typing import Any, Literal

from motifbase.model.labels import Label, all_of, any_of
from motifbase.model.queries.step import Plan


class Expression:
    """Its parts are those of its fields that are expressions, or tuples of them."""


@dataclass(frozen=True)
class Constant(Expression):
    value: Any = field(compare=False)
    # Constants are equal by this, because Python holds True, 1 and 1.0 equal, and cannot hash a list.
    written: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "written", repr(self.value))


@dataclass(frozen=True)
class Parameter(Expression):
    """A slot for a value that each run brings. Every such value is as these fields say."""

    name: str
    type: type
    # A Condition can hold it or, if it is a list, each of its items.
    is_plain: bool
    # It is a date or a duration, or one of its items is.
    has_times: bool = False
    # It is text that `date` and `datetime` are sure to read.
    is_date: bool = False


@dataclass(frozen=True)
class Variable(Expression):
    name: str


@dataclass(frozen=True)
class Property(Expression):
    """Of a vertex, an edge, a map or a temporal value."""

    subject: Expression
    key: str


@dataclass(frozen=True)
class HasLabel(Expression):
    """Of a vertex or an edge. None asks for any label at all."""

    subject: Expression
    label: str | None


@dataclass(frozen=True)
class Call(Expression):
    """A function, by its name in lower case, or one of these operators:

    `and`, `or`, `xor` (of two or more), `not`; `=`, `<>`, `<`, `<=`, `>`, `>=`; `+`, `-`, `*`, `/`, `%`, `^`, `negate`,
    `plus`; `is null`, `is not null`, `in`, `starts with`, `ends with`, `contains`, `=~`; `[]` (subject, index) and
    `[..]` (subject, from, to; the ends left out are 0 and 2**63 - 1); `[,]`, the list of its arguments; and `<path>` (a
    vertex, then by turns an edge or a list of edges, and a vertex).

    `<id>` is its argument as it is compared with an id, and `<ids>` as it is compared with a list of them. `<sound>`
    is true where its argument is null, and elsewhere fails with that text.
    """

    name: str
    arguments: tuple[Expression, ...] = ()


@dataclass(frozen=True)
class Fold(Expression):
    """A long chain of arithmetic, from left to right, with a sign between each two operands."""

    signs: tuple[str, ...]
    operands: tuple[Expression, ...]


@dataclass(frozen=True)
class MapOf(Expression):
    """With a `base`, these entries are laid over its properties, and the map is null where the base is."""

    keys: tuple[str, ...]
    values: tuple[Expression, ...]
    base: Expression | None = None


@dataclass(frozen=True)
class Case(Expression):
    """The result beside the first condition that is true. No other result is evaluated."""

    conditions: tuple[Expression, ...]
    results: tuple[Expression, ...]
    otherwise: Expression


@dataclass(frozen=True)
class Comprehension(Expression):
    variable: str
    source: Expression
    where: Expression | None
    result: Expression


@dataclass(frozen=True)
class Quantifier(Expression):
    kind: Literal["all", "any", "none", "single"]
    variable: str
    source: Expression
    where: Expression


@dataclass(frozen=True)
class Reduce(Expression):
    accumulator: str
    initial: Expression
    variable: str
    source: Expression
    step: Expression


@dataclass(frozen=True, eq=False)
class Subquery(Expression):
    """Runs a plan from each row. A pattern as a condition is an `exists`, and a pattern comprehension a `collect`."""

    kind: Literal["exists", "count", "collect"]
    plan: Plan
    # The variables from outside that the plan reads. They stay in scope through all its steps.
    imports: frozenset[str]
    # The column that is collected
    column: str | None = None

    @cached_property
    def volatile(self) -> bool:
        return has_volatile(self.plan)


# Functions that may give two rows with equal arguments different results
VOLATILE = frozenset({"rand", "randomuuid"})


def with_parts(expression: Expression, change: Callable[[Expression], Expression]) -> Expression:
    changes = {
        name: change(value) if isinstance(value, Expression) else tuple(map(change, value))
        for name, value in _fields_with_parts(expression)
    }
    return replace(expression, **changes) if changes else expression  # type: ignore[type-var]


def parts(expression: Expression) -> Iterator[Expression]:
    for _, value in _fields_with_parts(expression):
        yield from (value,) if isinstance(value, Expression) else value


def walk(expression: Expression) -> Iterator[Expression]:
    """It and all its parts, but not the plans of subqueries."""
    found = [expression]
    for each in found:
        found += parts(each)
        yield each


def variables(*expressions: Expression) -> set[str]:
    """Those that the expressions read from their row."""
    read = set[str]()
    for expression in expressions:
        match expression:
            case Variable(name):
                read.add(name)
            case Subquery(imports=imports):
                read |= imports
            case Comprehension(variable=name, source=source) | Quantifier(variable=name, source=source):
                read |= variables(source) | variables(*(p for p in parts(expression) if p is not source)) - {name}
            case Reduce(accumulator, initial, name, source, step):
                read |= variables(initial, source) | variables(step) - {accumulator, name}
            case _:
                read |= variables(*parts(expression))
    return read


def is_volatile(expression: Expression) -> bool:
    return any(
        part.name in VOLATILE if isinstance(part, Call) else isinstance(part, Subquery) and part.volatile
        for part in walk(expression)
    )


def has_volatile(plan: Plan) -> bool:
    found: list[Any] = [plan]
    for each in found:
        if isinstance(each, Expression):
            if is_volatile(each):
                return True
        elif is_dataclass(each) or isinstance(each, tuple):
            found += each if isinstance(each, tuple) else vars(each).values()
    return False


def conjuncts(expression: Expression) -> Iterator[Expression]:
    if isinstance(expression, Call) and expression.name == "and":
        for argument in expression.arguments:
            yield from conjuncts(argument)
    else:
        yield expression


def label_tested(condition: Expression) -> Label | None:
    """If it is only tests of variables' labels, joined by `and` and `or`."""
    match condition:
        case HasLabel(Variable(), label):
            return label
        case Call("and" | "or" as operator, arguments):
            labels = list(filter(None, map(label_tested, arguments)))
            if len(labels) == len(arguments):
                return all_of(labels) if operator == "and" else any_of(labels)
    return None


def label_test(name: str, label: Label) -> Expression:
    if isinstance(label, str):
        return HasLabel(Variable(name), label)
    return Call("and" if label.needs_all else "or", tuple(label_test(name, part) for part in label.parts))


def _fields_with_parts(expression: Any) -> Iterator[tuple[str, Any]]:
    for name in _field_names(expression.__class__):
        value = getattr(expression, name)
        if isinstance(value, Expression) or (isinstance(value, tuple) and value and isinstance(value[0], Expression)):
            yield name, value


@cache
def _field_names(kind: Any) -> list[str]:
    return [] if kind in (Constant, Parameter, Subquery) else [each.name for each in fields(kind)]
