"""From the checked fields of a request to a pattern with its options."""

from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any

from motifbase.formats import molecules
from motifbase.language.pattern_object import flag, pattern_from_object, refuse_unknown_fields
from motifbase.language.pattern_text import parse_pattern
from motifbase.language.values import checked_name, shown
from motifbase.matching.matcher import Matcher
from motifbase.model.errors import InvalidInput
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted, joined, option
from motifbase.model.pattern import Classes, Pattern
from motifbase.model.queries.query import Projection, Query

# Fields that make sense with only one value of a choice: the choice, and that value
_IMPLIED = {"order": ("algorithm", "plan"), "partition": ("symmetry", "exploratory")}


def pattern_query(
    given: Mapping[str, Any],
    values: dict[str, Any],
    matchers: Mapping[str, type[Matcher]],
    resolve: Callable[[Any], Pattern],
) -> Query:
    """`values` are the fields that are `given`, checked and with defaults.

    `resolve` reads the pattern, once the other fields are found to go together.
    """
    chosen = {name: values[name] for name in ("mode", "distinct", "algorithm", "symmetry", "limit")}
    for name, (other, only) in _IMPLIED.items():
        if values[name] is not None:
            if given.get(other) not in (None, "auto", only):
                advice = hinted("Leave out one of {} and {}.", option(name), option(other))
                detail = option(name) + f' is for {other} "{only}". ' + advice
                raise InvalidInput(detail, "unsupported")
            chosen[other] = only
    _check_combination(chosen, matchers.get(chosen["algorithm"]))
    pattern = resolve(values["pattern"])
    if values["order"] is not None:
        chosen["order"] = _positions(values["order"], pattern, "order")
    if values["partition"] is not None:
        chosen["partition"] = _classes(values["partition"], pattern, chosen["mode"])
    if "first" in values:
        chosen["by_member"] = "first" if values["first"] else "count"
    return Query(pattern, projection=_projection(values["return"], pattern), **chosen)


def read_pattern(given: Any, limits: Limits) -> Pattern:
    """Text, a pattern object or `{"smiles": text}`."""
    if isinstance(given, dict) and "smiles" in given:
        refuse_unknown_fields(given, ("smiles",), "A pattern in SMILES")
        given = molecules.pattern_object(given["smiles"])
    try:
        return parse_pattern(given, limits) if isinstance(given, str) else pattern_from_object(given, limits)
    except InvalidInput as error:
        raise error.within("", "invalid_pattern") from None


def _check_combination(chosen: dict[str, Any], matcher: type[Matcher] | None) -> None:
    if chosen["distinct"] and chosen["mode"] == "homomorphism":
        raise InvalidInput(
            hinted(
                '{distinct} cannot be served in mode "homomorphism", where vertices may coincide. '
                "Leave it out, or use {mode=monomorphism}."
            ),
            "unsupported",
        )
    if matcher and chosen["mode"] not in matcher.modes:
        modes = joined((option("mode", mode) for mode in matcher.modes), " or ")
        raise InvalidInput(
            hinted('Algorithm "{}" serves only {}. Use that, or {algorithm=auto}.', matcher.name, modes), "unsupported"
        )


def _projection(wanted: Any, pattern: Pattern) -> Projection | None:
    if wanted is None:
        return None
    options = wanted if isinstance(wanted, dict) else {"vertices": wanted}
    refuse_unknown_fields(options, ("vertices", "labels", "properties"), '"return"')
    names = options.get("vertices")
    if names is None:
        positions = tuple(index for index, vertex in enumerate(pattern.vertices) if not vertex.anonymous)
    else:
        positions = _positions(names, pattern, "return")
    return Projection(positions, flag(options, "labels", False), flag(options, "properties", False))


def _classes(classes: Any, pattern: Pattern, mode: str) -> Classes:
    if not isinstance(classes, list) or not all(isinstance(names, list) and names for names in classes):
        raise InvalidInput(
            hinted('{partition} must be a list of lists of pattern vertices, as in [["a", "c"], ["b", "d"]].'),
            "invalid_option",
        )
    if mode == "homomorphism":
        raise InvalidInput(hinted('Mode "homomorphism" breaks no symmetry. Leave {partition} out.'), "unsupported")
    positions = iter(_positions([name for names in classes for name in names], pattern, "partition") if classes else ())
    return tuple(tuple(islice(positions, len(names))) for names in classes)


def _positions(names: Any, pattern: Pattern, field: str) -> tuple[int, ...]:
    if not isinstance(names, list) or not names:
        raise InvalidInput(
            option(field) + ' must list at least one vertex of the pattern, as in ["a", "b"].', "invalid_option"
        )
    known = {vertex.name: index for index, vertex in enumerate(pattern.vertices)}
    positions: dict[str, int] = {}
    for name in (checked_name(name, f'A name in "{field}"') for name in names):
        if name not in known:
            raise InvalidInput(
                option(field) + f" names {shown(name)}, which is not a vertex of the pattern.", "invalid_option"
            )
        if name in positions:
            raise InvalidInput(option(field) + f" names {shown(name)} twice. Name it once.", "invalid_option")
        positions[name] = known[name]
    return tuple(positions.values())
