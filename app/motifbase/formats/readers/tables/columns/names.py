"""What one name in a table's header means."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

ID_WORDS = {"id", "ids", "idx", "key", "no", "nr", "num", "number", "code", "name", "title", "uuid"}
# What a vertex may be called, whatever it stands for
ANY_THING = {"node", "vertex", "entity", "interactor", "participant", "link"}
# Kinds of thing, and roles that one thing plays for another of its kind
_THINGS = """user person protein gene author actor character page word city movie film product customer article category
group company airport country tag paper team player drug disease station account book song artist club student course
species event school item owner employer teacher organisation organization post comment
forum message place project"""
_ROLES = """friend follows follower following neighbor neighbour employee manager boss supervisor reports parent child
member partner contact spouse related similar other next previous ref reference cites reply head tail left right"""
THINGS, ROLES = set(_THINGS.split()), set(_ROLES.split())
# An export puts it before the name of a property that would be taken for something else.
PROPERTY_PREFIX = "properties."

_HEADER_WORDS = (
    THINGS
    | ANY_THING
    | ROLES
    | {"id", "name", "source", "target", "from", "to", "label", "type", "weight", "date", "time"}
)
_WORD, _HUMP = re.compile(r"[^\W\d_]+|\d+"), re.compile(r"(?<=[a-z])(?=[A-Z])")
_QUANTITY = re.compile(
    r"weights?|(date)?time(stamp)?|date|ts|year|month|day|hour|duration|count|value|amount|price|cost|score|rating|age"
    r"|distance|length|size|total|degree|lat(itude)?|lo?ng?|longitude|freq(uency)?|population|salary|valid|rank"
)
_DESCRIPTION = re.compile(
    r"(edge)?(label|type|id|color|colour)(?<!^id)|index|relation|(first|last|sur)name|description"
)
_RELATION = re.compile(
    r"(edge|link|rel(ation(ship)?)?|interaction)(type|name)|rel|relation(ship)?(id)?|predicate|[pr]|interaction"
)
_ROW_NUMBER = re.compile(r"|unnamed0|indexlevel0")
_PLACEHOLDER = re.compile(r"(v|x|var|c|col|column|field)?\d{1,5}")
_TYPED = re.compile(
    r"(.*):(id|start_id|end_id|label|type|ignore|int|long|short|byte|float|double|bool(?:ean)?|char|string|point"
    r"|duration|date|(?:local)?(?:date)?time)(?:\((?:single|set)\))?(\[\])?(?:\((.*)\))?(?:\{(.*)\})?",
    re.IGNORECASE,
)
_OPTION = re.compile(r"""([\w-]+)\s*:\s*["']?([^,"']*[^,"'\s])""")
_NEPTUNE = {"~id": "id", "~from": "start_id", "~to": "end_id", "~label": "label"}


class Heading(NamedTuple):
    """A column's name, taken apart where it is in neo4j-admin's form `name:TYPE[](id space)`, or in Neptune's."""

    name: str
    kind: str = ""
    is_list: bool = False
    space: str = ""
    # Of the times that name none
    zone: str = ""
    # The type of a named id's property
    id_type: str = ""


def heading(text: str) -> Heading:
    if text in _NEPTUNE:
        return Heading("", _NEPTUNE[text])
    if text.startswith(PROPERTY_PREFIX) or not (found := _TYPED.fullmatch(text) if len(text) < 500 else None):
        return Heading(text)
    kind = "boolean" if found[2].lower() == "bool" else found[2].lower()
    options = {name.lower(): value for name, value in _OPTION.findall(found[5] or "")}
    zone, id_type = options.get("timezone", ""), options.get("id-type", "").lower()
    return Heading(found[1].replace("\\:", ":"), kind, bool(found[3]), found[4] or "", zone, id_type)


def property_name(column: str) -> str:
    rest = column.removeprefix(PROPERTY_PREFIX)
    return rest if has_a_role(rest) else column


def has_a_role(name: str) -> bool:
    """Whether a column of this name may be read as something other than a property of this name."""
    name = re.sub(rf"^(?:{re.escape(PROPERTY_PREFIX)})+", "", name)
    reserved = ("source", "target", "id", "label", "labels", "type")
    return name.lower() in reserved or bool(heading(name).kind) or is_row_number(name)


@lru_cache(1024)
def words(name: str) -> tuple[str, ...]:
    """In lower case and without accents: `fromNode_1` is from, node and 1."""
    if not (name := name[:200]).isascii():
        name = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return tuple(_WORD.findall(_HUMP.sub(" ", name).lower()))


def plain(name: str) -> str:
    return "".join(words(name))


def singular(word: str) -> str:
    return "person" if word == "people" else re.sub(r"(?<=ss)es$|(?<!s)s$", "", re.sub(r"ies$", "ie", word))


def find_id(names: Sequence[str]) -> int | None:
    kinds, plains = [heading(name).kind for name in names], [plain(name) for name in names]
    if "id" in kinds:
        return kinds.index("id")
    return next((plains.index(n) for n in ("id", "nodeid", "vertexid", "node", "vertex") if n in plains), None)


def find_named(names: Sequence[str], wanted: str) -> int | None:
    """The column that a parameter names: exactly, or else whatever the case and the declared type."""
    for spelling in (
        str,
        lambda name: name.strip().lstrip("#").lower(),
        lambda name: heading(name).name.lower() or name,
    ):
        if spelling(wanted) in (spelled := [spelling(name) for name in names]):
            return spelled.index(spelling(wanted))
    return None


def is_common_name(cell: str) -> bool:
    """Whether headers use it, and data hardly does."""
    stem = re.sub(r"(?<=.)(id|name)$", "", "".join(map(singular, words(cell))))
    return is_id_of_a_kind(cell) or stem in _HEADER_WORDS or plain(cell) in _HEADER_WORDS


def is_id_of_a_kind(name: str) -> bool:
    """As `movieId` and `Gene ID`."""
    return len(words(name)) > 1 and words(name)[-1] == "id"


def is_quantity(name: str) -> bool:
    found = words(name)
    is_glued = plain(name).endswith(("time", "date"))
    return ID_WORDS.isdisjoint(found[-1:]) and (is_glued or any(map(_QUANTITY.fullmatch, found)))


def is_description(name: str) -> bool:
    """Whether it tells of an edge or a vertex, and so holds no id."""
    found = words(name)
    return bool(_DESCRIPTION.fullmatch(plain(name))) or is_relation(name) or found[-1:] in (("type",), ("label",))


def is_relation(name: str) -> bool:
    return _RELATION.fullmatch(plain(name)) is not None


def is_row_number(name: str) -> bool:
    return _ROW_NUMBER.fullmatch(plain(name)) is not None


def is_placeholder(name: str) -> bool:
    """As R, pandas and Spark name columns that have no names."""
    return _PLACEHOLDER.fullmatch(plain(name)) is not None
