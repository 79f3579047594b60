"""Turns expressions into instructions."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from motifbase.execution.fusion import times
from motifbase.execution.fusion.assembler import Assembler, Unfit, Value
from motifbase.execution.fusion.constants import is_constant, key_of, keys_among, keys_meeting, kind_of, value_of
from motifbase.execution.fusion.edited_texts import EditedText
from motifbase.execution.fusion.kernels.instructions import EQUAL, GREATER, LESS, Op, Sign
from motifbase.execution.fusion.kinds import (
    BOOLEAN,
    DOUBLE,
    DURATION,
    EDGE,
    INTEGER,
    NOTHING,
    VERTEX,
    Instant,
    Kind,
    Text,
    instants,
)
from motifbase.graph.indexes.indexes import Indexes
from motifbase.graph.indexes.properties import INTEGER as AS_INTEGER
from motifbase.graph.indexes.properties import MOMENT, TypedKeys
from motifbase.graph.indexes.scales import ABSENT, Scale
from motifbase.model.comparing.values import MIRRORED
from motifbase.model.labels import Label
from motifbase.model.queries.expression import (
    Call,
    Case,
    Constant,
    Expression,
    HasLabel,
    Property,
    Subquery,
    Variable,
    conjuncts,
    variables,
)
from motifbase.model.queries.temporal import Date, DateTime
from motifbase.model.queries.time_reading import KINDS

OUTCOMES = {"<": LESS, "<=": LESS | EQUAL, "=": EQUAL, ">=": GREATER | EQUAL, ">": GREATER, "<>": LESS | GREATER}
_SIGNS = {"+": Sign.PLUS, "-": Sign.MINUS, "*": Sign.TIMES, "/": Sign.OVER, "%": Sign.REMAINDER}
_TRUNCATING = {f"{name}.truncate": kind for name, kind in KINDS.items()}
_KINDS: dict[type, Kind] = {int: INTEGER, float: DOUBLE, bool: BOOLEAN}


class Expressions:
    def __init__(
        self, assembler: Assembler, indexes: Indexes, count: Callable[[Subquery], Value], is_long: bool
    ) -> None:
        """`count` gives a subquery's rows or, for EXISTS, at least one of them."""
        self.assembler, self.indexes, self._count, self._is_long = assembler, indexes, count, is_long
        # The columns so far. One that is still an expression is worked out only for the rows that come to need it.
        self.names: dict[str, Value | Expression] = {}
        self._texts, self._edited = dict[Scale, Kind](), dict[Scale, EditedText]()

    def value(self, expression: Expression) -> Value:
        if type(expression) is Variable:
            known = self.names[expression.name]
            return known if isinstance(known, Value) else self.value(known)
        return self.assembler.once(expression, lambda: self._new(expression))

    def of(self, name: str, kind: Kind) -> Value:
        return _of_kind(self.value(Variable(name)), kind)

    def keep(self, *conditions: Expression) -> None:
        for part in conjuncts(Call("and", conditions)):
            # Where a condition fails, the program gives up.
            if not (isinstance(part, Call) and part.name == "<sound>"):
                self.assembler.keep(self._truths(part))

    def is_plain(self, expression: Expression) -> bool:
        """Whether it only reads what a vertex or an edge has, which cannot fail."""
        match expression:
            case Property(Variable(name)) | Call("id" | "elementid" | "labels" | "type", (Variable(name),)):
                return isinstance(known := self.names[name], Value) and known.kind in (VERTEX, EDGE)
        return isinstance(expression, Constant)

    def is_sure(self, expression: Expression) -> bool:
        """Of a plain one: whether all its values can be given back from their keys."""
        if not isinstance(expression, Property):
            return False
        found = self.typed(self.value(expression.subject).kind is EDGE, expression.key, False)
        return found is not None and found.is_whole

    def needs(self, name: str) -> set[str]:
        """The columns that it is worked out from, or else itself."""
        known = self.names[name]
        return {name} if isinstance(known, Value) else set().union(*map(self.needs, variables(known)))

    def typed(self, of_edges: bool, key: str, as_times: bool) -> TypedKeys | None:
        properties = self.indexes.properties(of_edges)
        return properties.typed(key, as_times) if key in properties.columns else None

    def kind_in(self, column: TypedKeys) -> Kind:
        if column.type is DateTime:
            return instants(DateTime, column.offset)
        return _KINDS.get(column.type) or self._texts.setdefault(column.scale, Text(column.scale, True))

    def has_label(self, name: str, label: Label) -> Value:
        asm, elements = self.assembler, self.indexes.elements
        codes = asm.compute(Op.READ_LABEL, asm.put(elements.vertex_label_codes), self.of(name, VERTEX))
        return asm.compute(Op.AMONG, codes, asm.put(elements.codes.meeting(label).astype(np.int64)), kind=BOOLEAN)

    def as_double(self, value: Value) -> Value:
        return (
            self.assembler.compute(Op.TO_DOUBLE, value, kind=DOUBLE)
            if value.kind is INTEGER
            else _of_kind(value, DOUBLE)
        )

    def or_else(self, value: Value, other: Value) -> Value:
        return self._chosen(self.assembler.compute(Op.IS_KNOWN, value), value, other)

    def _new(self, expression: Expression) -> Value:
        asm = self.assembler
        if is_constant(expression):
            kind = kind_of(value_of(expression, asm.context))
            word = asm.bound(lambda context: [key_of(value_of(expression, context), kind)])
            return asm.compute(Op.FILL, word, kind=kind)
        match expression:
            case Property(subject, key) if isinstance((value := self.value(subject)).kind, Instant):
                return times.component(asm, key.lower(), value)
            case Property(subject, key):
                return self._read(self.value(subject), key, False)
            case Call(name, (given,)) if name in (*KINDS, MOMENT):
                return times.as_kind(asm, KINDS.get(name, DateTime), self._as_time(given))
            case Call(name, (Constant(str(unit)), given)) if name in _TRUNCATING:
                return times.truncated(asm, _TRUNCATING[name], unit.lower(), self._as_time(given))
            case HasLabel(Variable(name), str(label)):
                return self.has_label(name, label)
            case Subquery("exists"):
                return asm.compute(Op.BETWEEN, self._count(expression), asm.put(0, 0), True, kind=BOOLEAN)
            case Subquery("count"):
                return self._count(expression)
            case Case(conditions, results, otherwise):
                found = self.value(otherwise)
                for condition, result in zip(conditions[::-1], results[::-1], strict=True):
                    found = self._chosen(self._truths(condition), self.value(result), found)
                return found
            case Call(name, arguments):
                return self._call(name, arguments)
        raise Unfit

    def _call(self, name: str, arguments: tuple[Expression, ...]) -> Value:
        asm = self.assembler
        if name in OUTCOMES or name in ("in", "starts with"):
            return self._comparison(name, *arguments)
        if name in _SIGNS:
            return self._arithmetic(_SIGNS[name], *map(self.value, arguments))
        match name:
            case "and":
                return reduce(self._both, map(self._truths, arguments))
            case "or":
                return self._not(reduce(self._both, (self._not(self._truths(each)) for each in arguments)))
            case "not":
                return self._not(self._truths(*arguments))
            case "is null" | "is not null":
                known = asm.compute(Op.IS_KNOWN, self.value(*arguments), kind=BOOLEAN)
                return self._not(known) if name == "is null" else known
            case "coalesce":
                return reduce(self.or_else, map(self.value, arguments))
            case "tofloat":
                return self.as_double(self.value(*arguments))
            case "abs":
                negative = self._arithmetic(Sign.MINUS, asm.constant(0), value := self.value(*arguments))
                return self._chosen(asm.compute(Op.COMPARE, negative, value, GREATER), negative, value)
            case _ if name == AS_INTEGER:
                return _of_kind(self.value(*arguments), INTEGER)
        raise Unfit

    def _as_time(self, given: Expression) -> Value:
        if isinstance(given, Variable) and not isinstance(known := self.names[given.name], Value):
            return self._as_time(known)
        return (
            self._read(self.value(given.subject), given.key, True) if isinstance(given, Property) else self.value(given)
        )

    def _read(self, subject: Value, key: str, as_times: bool) -> Value:
        if subject.kind not in (VERTEX, EDGE):
            raise Unfit
        if key not in self.indexes.properties(subject.kind is EDGE).columns:
            return self.assembler.constant(ABSENT, NOTHING)
        if not (column := self.typed(subject.kind is EDGE, key, as_times)):
            raise Unfit
        if column.is_whole or not self._is_long:
            return self.assembler.compute(Op.READ, self.assembler.put(column.keys), subject, kind=self.kind_in(column))
        # A long program would most likely meet a value without a key, and then have worked in vain.
        if column.type is not str or column.column.changed_types != {str}:
            raise Unfit
        kind = self._edited[column.scale] = self._edited.get(column.scale) or EditedText(column)
        return kind.read(self.assembler, subject)

    def _comparison(self, operator: str, left: Expression, right: Expression) -> Value:
        if operator in MIRRORED and is_constant(left):
            operator, left, right = MIRRORED[operator], right, left
        asm, one = self.assembler, self.value(left)
        if is_constant(right) and (scale := one.kind.scale):
            if operator == "in":
                wanted = asm.bound(lambda context: [keys_among(scale, value_of(right, context))])
                return asm.compute(Op.AMONG, one, wanted, kind=BOOLEAN)
            wanted = asm.bound(lambda context: keys_meeting(scale, operator, value_of(right, context)))
            return asm.compute(Op.BETWEEN, one, wanted, operator == "<>", kind=BOOLEAN)
        other = self.value(right)
        if {one.kind, other.kind} == {INTEGER, DOUBLE}:
            one, other = self.as_double(one), self.as_double(other)
        are_elements = one.kind is other.kind and one.kind in (VERTEX, EDGE) and operator in ("=", "<>")
        if operator not in OUTCOMES or not (are_elements or (one.kind.scale and one.kind.scale is other.kind.scale)):
            raise Unfit
        return asm.compute(Op.COMPARE, one, other, OUTCOMES[operator], kind=BOOLEAN)

    def _arithmetic(self, sign: Sign, left: Value, right: Value) -> Value:
        has_clock = isinstance(left.kind, Instant) and left.kind.type is not Date
        is_moved = has_clock and right.kind is DURATION and sign in (Sign.PLUS, Sign.MINUS)
        if is_moved or left.kind is INTEGER is right.kind:
            return self.assembler.compute(Op.OF_INTEGERS, left, right, sign, kind=left.kind)
        if sign is Sign.REMAINDER:
            raise Unfit
        return self.assembler.compute(Op.OF_DOUBLES, self.as_double(left), self.as_double(right), sign, kind=DOUBLE)

    def _chosen(self, truths: Value, chosen: Value, otherwise: Value) -> Value:
        kind = otherwise.kind if chosen.kind is NOTHING else chosen.kind
        return self.assembler.compute(Op.CHOOSE, truths, chosen, _of_kind(otherwise, kind), kind=kind)

    def _truths(self, condition: Expression) -> Value:
        return _of_kind(self.value(condition), BOOLEAN)

    def _both(self, one: Value, other: Value) -> Value:
        return self.assembler.compute(Op.AND, one, other, kind=BOOLEAN)

    def _not(self, truths: Value) -> Value:
        return self.assembler.compute(Op.NOT, truths, kind=BOOLEAN)


def _of_kind(value: Value, kind: Kind) -> Value:
    """Null is of every kind."""
    if value.kind not in (kind, NOTHING):
        raise Unfit
    return value
