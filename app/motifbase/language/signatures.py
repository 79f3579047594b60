"""What the binder knows of a procedure: what it takes and what it yields."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from motifbase.language.syntax.faults import suggestion
from motifbase.language.types import Kind, Type
from motifbase.language.values import shown
from motifbase.model.errors import InvalidInput
from motifbase.model.queries.statement import NameKind
from motifbase.model.queries.values import described


class Option(NamedTuple):
    # In words, the values that it `accepts`
    wanted: str
    accepts: Callable[[Any], bool]
    # Null stands for it too.
    default: Any = None
    # What its texts are the names of. Properties are loaded, and names that the graph lacks are warned of.
    names: NameKind | None = None


@dataclass(frozen=True, kw_only=True)
class Signature:
    name: str
    # A map of options may follow them.
    arguments: Mapping[str, Kind] = field(default_factory=dict)
    options: Mapping[str, Option] = field(default_factory=dict)
    columns: Mapping[str, Type]
    # The column, if any, by which each row's results ascend
    ascending: str | None = None
    # The column, if any, that has each vertex once. Where WHERE equates it with a variable, that becomes an argument.
    subject: str | None = None
    # Also those that no option names
    reads_all_properties: bool = False
    # A regular expression for the names, in lower case, of other systems' procedures that it stands in for
    known_as: str | None = None

    @property
    def usage(self) -> str:
        return f"CALL {self.name}({', '.join(self.arguments)}) YIELD {', '.join(self.columns)}"

    def operator(self, *_: Any) -> Any:
        """See CallProcedure."""
        raise NotImplementedError

    def checked(self, key: str, value: Any) -> Any:
        """An option's value, or its default. Raises InvalidInput."""
        if not (option := self.options.get(key)):
            advice = suggestion(key, self.options) or f" It has {', '.join(self.options)}."
            raise InvalidInput(f"{self.name}() has no option {shown(key)}." + advice)
        if value is not None and not option.accepts(value):
            raise InvalidInput(f"{self.name}() needs {option.wanted} for {key}, not {described(value)}.")
        return option.default if value is None else value
