"""Gathers what a query may read of its graph."""

from collections.abc import Collection, Iterable

from motifbase.language.types import Kind, Type
from motifbase.model.comparing.values import ValueSort
from motifbase.model.labels import Label, all_of
from motifbase.model.queries.expression import (
    Call,
    Constant,
    Expression,
    Parameter,
    Property,
    Variable,
    label_tested,
    variables,
)
from motifbase.model.queries.statement import NameKind, Reads, Use
from motifbase.model.queries.values import as_id

_LABELS: dict[Kind, NameKind] = {Kind.VERTEX: "vertex label", Kind.EDGE: "edge label"}
_PROPERTIES: dict[Kind, NameKind] = {Kind.VERTEX: "vertex property", Kind.EDGE: "edge property"}
_SORTS: dict[Kind, ValueSort] = {
    Kind.NUMBER: "number",
    Kind.TEXT: "text",
    Kind.BOOLEAN: "boolean",
    Kind.INSTANT: "date",
    Kind.TIME: "time",
    Kind.DURATION: "duration",
}


class ReadsFound:
    def __init__(self) -> None:
        self._properties: dict[Kind, set[str]] = {Kind.VERTEX: set(), Kind.EDGE: set()}
        self._whole_elements = False
        self._named: set[tuple[NameKind, str]] = set()
        self._id_parameters: set[str] = set()
        self._uses: set[Use] = set()
        # The properties of vertices and edges that are read, also under the columns that they are put in
        self._read: dict[Expression, tuple[NameKind, str, str]] = {}
        self._compared: set[tuple[tuple[NameKind, str, str], ValueSort]] = set()
        self._label_of: dict[str, Label | None] = {}

    def add_property(self, owner: tuple[Expression, Type], key: str) -> None:
        element, subject = owner
        for kind, keys in self._properties.items():
            if kind in subject.kind:
                keys.add(key)
        if subject.kind in _PROPERTIES:
            self._named.add((_PROPERTIES[subject.kind], key))
            if isinstance(element, Variable):
                self._read[Property(element, key)] = _PROPERTIES[subject.kind], key, element.name

    def add_column(self, column: Variable, expression: Expression) -> None:
        if isinstance(expression, Property) and expression in self._read:
            self._read[column] = self._read[expression]

    def add_comparison(self, subject: Expression, other: Type) -> None:
        if other.kind and isinstance(subject, Property | Variable) and (read := self._read.get(subject)):
            self._compared.update((read, sort) for kind, sort in _SORTS.items() if other.kind in kind)

    def add_conditions(self, columns: Collection[str], conditions: Iterable[Expression]) -> None:
        """Of the MATCH that gives these columns their values."""
        for condition in conditions:
            if (label := label_tested(condition)) and len(names := variables(condition)) == 1:
                for name in names.intersection(columns):
                    self._label_of[name] = all_of((self._label_of.get(name), label))

    def add_order_of_ids(self) -> None:
        self._uses.add(Use("vertex id", "", against="number"))

    def add_all_properties(self, subject: Type) -> None:
        self._whole_elements |= bool(subject.kind & Kind.ELEMENT)

    def add_result(self, column: Type) -> None:
        self._whole_elements |= column.may_hold_elements

    def add_label(self, subject: Type, label: str) -> None:
        if subject.kind in _LABELS:
            self._named.add((_LABELS[subject.kind], label))

    def add_names(self, kind: NameKind, names: Collection[str]) -> None:
        self._named.update((kind, name) for name in names)
        for owner, properties in _PROPERTIES.items():
            self._properties[owner].update(names if kind == properties else ())

    def add_ids(self, ids: Expression, is_list: bool) -> None:
        match ids:
            case Constant(value):
                found = as_id(value or [] if is_list else [value])
                self._named.update(("vertex id", id) for id in found if isinstance(id, str))
            case Parameter(name) if (ids.type is list) == is_list:
                self._id_parameters.add(name)
            case Call("[,]", items) if is_list:
                for item in items:
                    self.add_ids(item, is_list=False)

    def gathered(self) -> Reads:
        vertices, edges = map(frozenset, self._properties.values())
        labels = self._label_of
        self._uses.update(Use(kind, key, labels[of]) for kind, key, of in self._read.values() if of in labels)
        self._uses.update(Use(kind, key, labels.get(of), sort) for (kind, key, of), sort in self._compared)
        uses, id_parameters = frozenset(self._uses), frozenset(self._id_parameters)
        return Reads(vertices, edges, self._whole_elements, frozenset(self._named), uses, frozenset(), id_parameters)
