"""Finds the option, keyword or variable that a mistyped one was meant to be."""

from collections.abc import Collection, Iterable

from motifbase.model.messages import did_you_mean

_LONGEST = 100
# Of the characters in both names, the percentage that must be common to them and in the same order
_LEAST_LIKENESS = 60


def closest(name: str, known: Iterable[str]) -> str | None:
    """Whatever the case. Of equals, the first."""
    # Slow to import, and only a mistake needs it
    from rapidfuzz.fuzz import ratio
    from rapidfuzz.process import extractOne

    choices = [each for each in known if len(each) < _LONGEST]
    best = extractOne(name[:_LONGEST], choices, scorer=ratio, processor=str.lower, score_cutoff=_LEAST_LIKENESS)
    return best[0] if best else None


def advice_on_unknown(name: str, known: Collection[str]) -> str:
    """For a field or a query parameter."""
    if close := closest(name, known):
        return did_you_mean(close)
    return f"Use one of: {', '.join(known)}." if known else "Leave it out."
