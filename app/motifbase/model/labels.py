"""The labels that a vertex has, and what a pattern can ask of them."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

# One label as its text, or several by code point. `label_set` makes it.
LabelSet = str | tuple[str, ...]


def label_set(names: Iterable[str]) -> LabelSet | None:
    """An empty label is none."""
    members = tuple(sorted(set(names) - {""}))
    return members if len(members) > 1 else next(iter(members), None)


def members_of(labels: LabelSet | None) -> tuple[str, ...]:
    return (labels,) if isinstance(labels, str) else labels or ()


def label_fields(labels: LabelSet | None) -> dict[str, Any]:
    """As an answer gives them."""
    return {"label": labels[0], "labels": list(labels)} if isinstance(labels, tuple) else {"label": labels}


@dataclass(frozen=True)
class LabelCombination:
    """All of its parts, or any of them. `all_of` and `any_of` make it."""

    needs_all: bool
    parts: frozenset["Label"]

    def __str__(self) -> str:
        parts = sorted(part if isinstance(part, str) else f"({part})" for part in self.parts)
        return ("&" if self.needs_all else "|").join(parts)


Label = str | LabelCombination


def all_of(labels: Iterable[Label | None]) -> Label | None:
    """None asks for nothing."""
    parts = [label for label in labels if label is not None]
    return _combined(True, parts) if parts else None


def any_of(labels: Iterable[Label]) -> Label:
    return _combined(False, labels)


def is_met(label: Label, names: Collection[str]) -> bool:
    """Whether a vertex or edge with these labels will do."""
    if isinstance(label, str):
        return label in names
    return (all if label.needs_all else any)(is_met(part, names) for part in label.parts)


def names_in(label: Label | None) -> Iterator[str]:
    if isinstance(label, str):
        yield label
    elif label:
        for part in label.parts:
            yield from names_in(part)


def _combined(needs_all: bool, labels: Iterable[Label]) -> Label:
    parts: set[Label] = set()
    for label in labels:
        parts |= label.parts if isinstance(label, LabelCombination) and label.needs_all == needs_all else {label}
    return parts.pop() if len(parts) == 1 else LabelCombination(needs_all, frozenset(parts))
