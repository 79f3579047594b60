"""The fields of a request, each declared once: for the check that every door makes, and for the API's description."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, get_args

from motifbase.language.values import shown
from motifbase.model.errors import InvalidInput
from motifbase.model.messages import option
from motifbase.model.queries.query import Accuracy, Algorithm, Mode, ReadAlgorithm, ReadMode, Storage, SymmetryLevel
from motifbase.model.suggestions import advice_on_unknown


class Option(NamedTuple):
    description: str
    # In JSON Schema, and in words for a refusal
    schema: dict[str, Any]
    expected: str
    accepts: Callable[[Any], bool]
    default: Any = None
    required: bool = False

    def checked(self, name: str, value: Any) -> Any:
        """Null counts as left out."""
        if value is None and not self.required:
            return self.default
        if value is None:
            raise InvalidInput(option(name) + f" is required. Give {self.expected}.", "missing_option")
        if not self.accepts(value):
            raise InvalidInput(option(name) + f" must be {self.expected}, not {shown(value)}.", "invalid_option")
        return value


class Options:
    def __init__(self, description: str, options: dict[str, Option]) -> None:
        self.description, self.by_name = description, options
        self._defaults = {name: option.default for name, option in options.items()}
        self._required = {name: None for name, option in options.items() if option.required}

    def checked(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        """With the defaults of those that are left out."""
        values = dict(self._defaults)
        for name in {**fields, **self._required}:
            if name not in self.by_name:
                advice = advice_on_unknown(name, self.by_name)
                raise InvalidInput(f"Unknown field {name[:100]!r}. " + advice, "unknown_option")
            values[name] = self.by_name[name].checked(name, fields.get(name))
        return values


def choice(choices: Any, description: str = "", has_default: bool = True) -> Option:
    """Of a Literal or a tuple, whose first value is the default."""
    values = get_args(choices) or choices
    schema, default = {"type": "string", "enum": list(values)}, values[0] if has_default else None
    return Option(description, schema, f"one of: {', '.join(values)}", values.__contains__, default)


def flag(description: str = "", default: bool | None = False) -> Option:
    return Option(description, {"type": "boolean"}, "true or false", lambda value: type(value) is bool, default)


def whole_number(description: str = "", least: int = 0, most: int | None = None, default: int | None = None) -> Option:
    schema = {"type": "integer", "minimum": least} | ({} if most is None else {"maximum": most})
    expected = f"a whole number from {least} {'up' if most is None else f'to {most:,}'}"

    def accepts(value: Any) -> bool:
        return type(value) is int and least <= value and (most is None or value <= most)

    return Option(description, schema, expected, accepts, default)


def share(description: str, default: float) -> Option:
    schema = {"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1}
    return Option(
        description,
        schema,
        "a number between 0 and 1",
        lambda value: isinstance(value, float) and 0 < value < 1,
        default,
    )


def mapping(description: str) -> Option:
    return Option(description, {"type": "object"}, "an object", lambda value: isinstance(value, dict))


def structure(description: str, expected: str = "", required: bool = False) -> Option:
    """One that its own reader checks, because that takes the pattern."""
    return Option(description, {}, expected, lambda _: True, required=required)


TIMEOUT = Option(
    "Seconds. Left out, it is 60 for a query and unlimited for a job.",
    {"type": "number", "exclusiveMinimum": 0},
    "a number of seconds above 0",
    lambda value: type(value) in (int, float) and value > 0,
)
STORAGE = choice(Storage, "Where the graph is searched. `sql` always runs in the database.")
ACCURACY = Options(
    "When an estimate is good enough.",
    {
        "error": share("The share of the estimate within which its interval must lie.", Accuracy().error),
        "confidence": share("How often such an interval holds the count.", Accuracy().confidence),
        "seed": whole_number("The same seed gives the same estimate.", 0, 2**63 - 1, default=0),
    },
)
ESTIMATE = Option(
    "An object, or true: an estimate will do, unless the exact count comes first. "
    "Left out, only a count that times out is estimated. False: none is.",
    {},
    'true, false, or an object such as {"error": 0.05}',
    lambda value: isinstance(value, bool | dict),
)

PATTERN = Options(
    "A pattern, and how to look for it. `algorithm`, `storage` and `symmetry` never change an exact answer.",
    {
        "pattern": structure(
            'Text in Cypher\'s pattern syntax, a pattern object, {"graph": name} for a stored graph or with "member" '
            'for one of a collection, or {"smiles": text}.',
            'text such as "(a)-->(b)", or a pattern object',
            required=True,
        ),
        "mode": choice(Mode, "What counts as an embedding."),
        "distinct": flag("Report once the embeddings that differ by a symmetry of the pattern."),
        "algorithm": choice(
            Algorithm,
            "`paths` serves only mode `inscribed`. `decomposition` and `components` only count, "
            "and `sampling` only estimates a count.",
        ),
        "storage": STORAGE,
        "symmetry": choice(SymmetryLevel, "How much of the pattern's symmetry is used to save work."),
        "limit": whole_number("The most results."),
        "timeout": TIMEOUT,
        "return": structure("The pattern vertices to report, and whether with labels and properties."),
        "order": structure("The pattern vertices that `plan` matches first, in this order."),
        "partition": structure(
            "Classes of pattern vertices, in order, by which `exploratory` breaks symmetry. It is checked."
        ),
    },
)
COUNT = Options("A pattern to count.", PATTERN.by_name | {"estimate": ESTIMATE})
SEARCH = Options(
    "A pattern to look for in each member. `limit` counts members.",
    PATTERN.by_name | {"first": flag("Stop at the first embedding in each member, whose count is then 1.")},
)
READ = Options(
    "A read query. `algorithm` and `storage` change the work, never the answer.",
    {
        "query": Option(
            "Text in the reading part of openCypher's syntax, with CALL of subqueries and procedures.",
            {"type": "string"},
            "text",
            lambda value: isinstance(value, str),
            required=True,
        ),
        "parameters": mapping("The value of each `$name`."),
        "mode": choice(
            ReadMode,
            "The rule for fixed-length patterns. Left out, vertices may coincide and edges may not.",
            has_default=False,
        ),
        "algorithm": choice(ReadAlgorithm, "The matcher of fixed-length patterns."),
        "storage": STORAGE,
        "timeout": TIMEOUT,
    },
)
