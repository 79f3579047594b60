"""The functions of read queries, by their names in lower case: what each takes and gives."""

from collections.abc import Callable
from typing import NamedTuple

from motifbase.language.types import Kind, Type, either, holding


class Function(NamedTuple):
    takes: tuple[Kind, ...]
    # Or how that follows from the types of the arguments
    gives: Kind | Type | Callable[..., Type]
    # So many of the last arguments may be left out.
    optional: int = 0
    # The last argument may be given any number of times.
    repeats: bool = False

    @property
    def least(self) -> int:
        return len(self.takes) - self.optional

    @property
    def most(self) -> int | None:
        return None if self.repeats else len(self.takes)

    def result(self, *arguments: Type) -> Type:
        if isinstance(self.gives, Kind):
            return Type(self.gives)
        return self.gives if isinstance(self.gives, Type) else self.gives(*arguments)


def _first(argument: Type, *_: Type) -> Type:
    return argument


def _id(element: Type) -> Type:
    return Type(Kind.TEXT | Kind.ID if Kind.VERTEX in element.kind else _SCALAR)


def _item(argument: Type) -> Type:
    return argument.item


def _properties(argument: Type) -> Type:
    return Type(Kind.MAP, Kind.DATA | argument.inside)


def _list_of(kind: Kind) -> Type:
    return Type(Kind.LIST, kind)


def _each(names: str, function: Function) -> dict[str, Function]:
    return dict.fromkeys(names.split(), function)


_KEYED = Kind.ELEMENT | Kind.MAP
_SCALAR = Kind.BOOLEAN | Kind.NUMBER | Kind.TEXT
_MOMENT = Kind.INSTANT | Kind.TEXT

FUNCTIONS: dict[str, Function] = {
    # Of the graph
    **_each("id elementid", Function((Kind.ELEMENT,), _id)),
    "labels": Function((Kind.VERTEX,), _list_of(Kind.TEXT)),
    "member": Function((Kind.VERTEX,), Kind.TEXT),
    "memberproperties": Function((Kind.VERTEX,), Type(Kind.MAP, Kind.DATA)),
    "type": Function((Kind.EDGE,), Kind.TEXT),
    **_each("startnode endnode", Function((Kind.EDGE,), Kind.VERTEX)),
    "properties": Function((_KEYED,), _properties),
    "keys": Function((_KEYED,), _list_of(Kind.TEXT)),
    "length": Function((Kind.PATH | Kind.LIST | Kind.TEXT,), Kind.INTEGER),
    "nodes": Function((Kind.PATH,), _list_of(Kind.VERTEX)),
    "relationships": Function((Kind.PATH,), _list_of(Kind.EDGE)),
    # Of lists
    "size": Function((Kind.LIST | Kind.TEXT,), Kind.INTEGER),
    "isempty": Function((Kind.LIST | Kind.TEXT | Kind.MAP,), Kind.BOOLEAN),
    **_each("head last", Function((Kind.LIST,), _item)),
    "tail": Function((Kind.LIST,), _first),
    "reverse": Function((Kind.LIST | Kind.TEXT,), lambda of: Type(of.kind & ~Kind.ID, of.inside)),
    "range": Function((Kind.INTEGER,) * 3, _list_of(Kind.INTEGER), optional=1),
    # Of null
    "coalesce": Function((Kind.ANY,), either, repeats=True),
    "nullif": Function((Kind.ANY, Kind.ANY), _first),
    # Conversions
    "toboolean": Function((Kind.BOOLEAN | Kind.INTEGER | Kind.TEXT,), Kind.BOOLEAN),
    "tointeger": Function((_SCALAR,), Kind.INTEGER),
    "tofloat": Function((Kind.NUMBER | Kind.TEXT,), Kind.FLOAT),
    "tostring": Function((_SCALAR | Kind.TEMPORAL,), Kind.TEXT),
    "tobooleanornull": Function((Kind.ANY,), Kind.BOOLEAN),
    "tointegerornull": Function((Kind.ANY,), Kind.INTEGER),
    "tofloatornull": Function((Kind.ANY,), Kind.FLOAT),
    "tostringornull": Function((Kind.ANY,), Kind.TEXT),
    "tobooleanlist": Function((Kind.LIST,), _list_of(Kind.BOOLEAN)),
    "tointegerlist": Function((Kind.LIST,), _list_of(Kind.INTEGER)),
    "tofloatlist": Function((Kind.LIST,), _list_of(Kind.FLOAT)),
    "tostringlist": Function((Kind.LIST,), _list_of(Kind.TEXT)),
    # Of numbers
    "abs": Function((Kind.NUMBER,), _first),
    "sign": Function((Kind.NUMBER,), Kind.INTEGER),
    "isnan": Function((Kind.NUMBER,), Kind.BOOLEAN),
    # The number, the digits to keep, and a mode such as "HALF_EVEN"
    "round": Function((Kind.NUMBER, Kind.INTEGER, Kind.TEXT), Kind.FLOAT, optional=2),
    **_each("ceil ceiling floor sqrt exp log log10", Function((Kind.NUMBER,), Kind.FLOAT)),
    **_each("sin cos tan cot asin acos atan haversin degrees radians", Function((Kind.NUMBER,), Kind.FLOAT)),
    "atan2": Function((Kind.NUMBER, Kind.NUMBER), Kind.FLOAT),
    **_each("e pi rand", Function((), Kind.FLOAT)),
    # Of text
    **_each("tolower toupper lower upper", Function((Kind.TEXT,), Kind.TEXT)),
    # The text, and the characters to take off
    **_each("trim ltrim rtrim btrim", Function((Kind.TEXT, Kind.TEXT), Kind.TEXT, optional=1)),
    **_each("left right", Function((Kind.TEXT, Kind.INTEGER), Kind.TEXT)),
    "substring": Function((Kind.TEXT, Kind.INTEGER, Kind.INTEGER), Kind.TEXT, optional=1),
    "replace": Function((Kind.TEXT,) * 3, Kind.TEXT),
    "split": Function((Kind.TEXT, Kind.TEXT | Kind.LIST), _list_of(Kind.TEXT)),
    **_each("char_length character_length", Function((Kind.TEXT,), Kind.INTEGER)),
    "randomuuid": Function((), Kind.TEXT),
    # Of time
    "timestamp": Function((), Kind.INTEGER),
    **_each("date datetime localdatetime", Function((_MOMENT | Kind.MAP,), Kind.INSTANT, optional=1)),
    # The unit, the instant, and fields to lay over the result
    **_each(
        "date.truncate datetime.truncate localdatetime.truncate",
        Function((Kind.TEXT, _MOMENT, Kind.MAP), Kind.INSTANT, optional=1),
    ),
    "duration": Function((Kind.DURATION | Kind.TEXT | Kind.MAP,), Kind.DURATION),
    **_each(
        "duration.between duration.indays duration.inmonths duration.inseconds",
        Function((_MOMENT, _MOMENT), Kind.DURATION),
    ),
}

AGGREGATES: dict[str, Function] = {
    # count(*) has no argument once it is bound.
    "count": Function((Kind.ANY,), Kind.INTEGER),
    "sum": Function((Kind.NUMBER | Kind.DURATION,), Kind.NUMBER | Kind.DURATION),
    "avg": Function((Kind.NUMBER | Kind.DURATION,), Kind.FLOAT | Kind.DURATION),
    **_each("min max", Function((Kind.ANY,), _first)),
    "collect": Function((Kind.ANY,), holding),
    **_each("stdev stdevp", Function((Kind.NUMBER,), Kind.FLOAT)),
    "percentilecont": Function((Kind.NUMBER, Kind.NUMBER), Kind.FLOAT),
    "percentiledisc": Function((Kind.NUMBER, Kind.NUMBER), Kind.NUMBER),
}
