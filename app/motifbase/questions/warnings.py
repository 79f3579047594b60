"""Warnings of the labels, properties and ids that a query names and its graph lacks, with the nearest that it has."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any
from urllib.parse import quote, unquote

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.graph.host import Host
from motifbase.graph.memory_elements import Columns
from motifbase.graph.overlay.labels import LabelsInUse
from motifbase.graph.properties.spelling import Nearest
from motifbase.language.values import shown
from motifbase.model.deadline import Deadline
from motifbase.model.errors import MotifbaseError, TimedOut
from motifbase.model.labels import names_in
from motifbase.model.messages import did_you_mean, joined
from motifbase.model.queries.statement import Assumed, Name, NameKind, Request, Use
from motifbase.questions import uses

MOST_WARNINGS = 20
# For finding out what is lacking, and as many again for suggestions
SECONDS = 0.75
_NAMES_AT_ONCE = 1 << 15
# Where nothing is near, a graph's labels or properties are listed if there are no more than this.
_MOST_LISTED = 8
# For a name that is asked of the wrong kind of element
_OTHER_KIND: dict[NameKind, tuple[NameKind, str]] = {
    "vertex label": ("edge label", "edges"),
    "edge label": ("vertex label", "vertices"),
    "vertex property": ("edge property", "edges"),
    "edge property": ("vertex property", "vertices"),
}

logger = logging.getLogger(__name__)


def is_in_doubt(request: Request, found: bool, host: Host, known: Callable[[Assumed], dict[Name, bool]]) -> bool:
    """Whether it has a name that the graph is not known to have, or a use that may be amiss."""
    reads, findings = request.statement.reads, uses.findings_of(host)
    # Only its ids differ from run to run.
    others = reads.named, reads.uses, reads.proven if found else None
    if not (assumed := request.named_ids() if others in findings else request.assumed(found)):
        return False
    has = known(assumed)
    if not all(map(has.get, names_among(assumed))):
        return True
    for use in (each for each in assumed if isinstance(each, Use)):
        may_be_settled = (
            use not in findings and request.is_small and host.in_memory and use.name in columns_of(host, use.kind)
        )
        if may_be_settled and use.kind != "vertex id" and uses.is_served(use, next(uses.sorts_in_memory(host, use))):
            findings[use] = None
        if findings.get(use, "") is not None:
            return True
    if request.is_small:
        findings[others] = None
    return False


def names_among(assumed: Assumed) -> list[Name]:
    return [each for each in assumed if not isinstance(each, Use)]


def known_to(host: Host, assumed: Assumed) -> dict[Name, bool]:
    """Whether a graph in memory has each name. A property that the host does not hold is left open."""
    named = names_among(assumed)
    known: dict[Name, bool] = {}
    numbers = host.numbers_of([name for kind, name in named if kind == "vertex id"])
    for kind, name in named:
        if kind == "vertex id":
            known[kind, name] = name in numbers
        elif kind.endswith("label"):
            known[kind, name] = name in _labels(host, kind)
        elif column := columns_of(host, kind).get(name):
            known[kind, name] = not column.is_empty
    return known


def columns_of(host: Host, kind: NameKind) -> Columns:
    elements = uses.held_by(host)
    return elements.vertex_columns if kind == "vertex property" else elements.edge_columns


def _labels(host: Host, kind: NameKind) -> LabelsInUse:
    elements = uses.held_by(host)
    return elements.vertex_label_names if kind == "vertex label" else elements.edge_label_names


class Inquiry:
    """Into a graph that is wholly in memory. A subclass may also ask the place where a graph is stored."""

    def __init__(self, host: Host, assumed: Assumed, known: dict[Name, bool]) -> None:
        self._host, self._known = host, known
        self._doubtful = sorted(name for name in names_among(assumed) if not known.get(name))
        self._uses = sorted((each for each in assumed if isinstance(each, Use)), key=str)
        # Properties that were looked for until time ran out
        self._unsure: set[Name] = set()
        self._hints: dict[Name, str] = {}
        self._deadline = Deadline(SECONDS)

    def warnings(self) -> list[str]:
        for kind, names in _by_kind([name for name in self._doubtful if name not in self._known]):
            with best_effort():
                self._look_up(kind, names)
        lacking = [name for name in self._doubtful if self._known.get(name) is False]
        misuses = self._misuses(set(lacking))
        self._deadline = Deadline(SECONDS)
        for kind, names in _by_kind(lacking[:MOST_WARNINGS]):
            with best_effort():
                (self._hint_at_ids if kind == "vertex id" else self._hint_at_names)(kind, names)
        texts = [self._text(*name) for name in lacking[:MOST_WARNINGS]]
        if more := len(lacking[MOST_WARNINGS:]):
            texts.append(f"The graph lacks {more:,} more of the names in the query.")
        return texts + misuses[:MOST_WARNINGS]

    def _misuses(self, lacking: set[Name]) -> list[str]:
        """A use of a name that is lacking needs no second warning."""
        findings, texts = uses.findings_of(self._host), []
        for use in self._uses:
            label_kind: NameKind = "vertex label" if use.kind == "vertex property" else "edge label"
            labels = {(label_kind, name) for name in names_in(use.label)}
            if (use.kind, use.name) in lacking or (labels and labels <= lacking):
                continue
            if use not in findings and not self._deadline.passed:
                with best_effort():
                    findings[use] = self._finding(use)
            texts.append(findings.get(use))
        return list(dict.fromkeys(filter(None, texts)))

    def _finding(self, use: Use) -> str | None:
        """None also if there is no time to look at all the values."""
        if use.kind == "vertex id":
            return uses.ORDER_OF_IDS
        sorts = set[str]()
        for some in self._sorts(use):
            if uses.is_served(use, sorts := sorts | some) or self._deadline.passed:
                return None
        return uses.warning_of(use, sorts)

    def _sorts(self, use: Use) -> Iterable[set[str]]:
        return uses.sorts_in_memory(self._host, use)

    def _text(self, kind: NameKind, name: str) -> str:
        owner, what = kind.split()
        among = " that there was time to look at" * ((kind, name) in self._unsure)
        text, hint = f"No {owner}{among} has the {what} {shown(name)}.", self._hints.get((kind, name))
        return joined((text, hint), " ") if hint else text

    def _look_up(self, kind: NameKind, names: list[str]) -> None:
        """Settle whether the graph has those that were left open."""
        self._known |= {(kind, name): False for name in names}

    @property
    def _index(self) -> Host:
        return self._host

    def _hint_at_ids(self, kind: NameKind, ids: list[str]) -> None:
        """The usual spellings come first, from the index: there may be more ids than there is time to read."""
        nearest = Nearest(ids)
        usual = self._index.numbers_of([spelling for id in ids for spelling in spellings_of(id)])
        nearest.consider(pa.array(sorted(usual, key=usual.__getitem__), pa.string()))
        self._offer(kind, nearest)
        if not nearest.is_settled:
            self._search_ids(kind, ids, nearest)

    def _search_ids(self, kind: NameKind, ids: list[str], nearest: Nearest, more: Iterable[pa.Array] = ()) -> None:
        for some in chain(self._names(kind), more):
            if nearest.is_settled:
                break
            nearest.consider(some)
            if self._deadline.passed:
                break
        self._offer(kind, nearest)

    def _hint_at_names(self, kind: NameKind, names: list[str]) -> None:
        nearest, few = Nearest(names), set[str]()
        for some in self._names(kind):
            nearest.consider(some)
            few.update(some[: _MOST_LISTED + 1].to_pylist())
        if 0 < len(few) <= _MOST_LISTED and not self._deadline.passed:
            self._hints |= {(kind, name): f"There are: {', '.join(map(shown, sorted(few)))}." for name in names}
        self._offer(kind, nearest)
        # Labels are quick to list. Properties are not, so they are listed only for want of a better hint.
        self._hint_at_other_kind(kind, [name for name in names if "label" in kind or name not in nearest.found])

    def _hint_at_other_kind(self, kind: NameKind, names: list[str]) -> None:
        other_kind, owners = _OTHER_KIND[kind]
        for some in self._names(other_kind) if names else ():
            for name in some.filter(pc.is_in(some, pa.array(names))).to_pylist():
                self._hints[kind, name] = f"Only {owners} have it."
                names.remove(name)
            if not names:
                break

    def _offer(self, kind: NameKind, nearest: Nearest) -> None:
        self._hints |= {(kind, name): did_you_mean(near, shown) for name, near in nearest.found.items()}

    def _names(self, kind: NameKind) -> Iterator[pa.Array]:
        """Those that the graph has, until time runs out."""
        for part in self._every_name(kind):
            yield part
            if self._deadline.passed:
                return

    def _every_name(self, kind: NameKind) -> Iterable[pa.Array]:
        host = self._host
        if kind == "vertex id":
            return map(host.elements.vertex_ids, _parts(host.facts().numbers))
        names = _labels(host, kind) if kind.endswith("label") else columns_of(host, kind)
        return _parts(pa.array(list(names), pa.string()).sort())


def _parts(every: Any) -> list[Any]:
    return [every[first : first + _NAMES_AT_ONCE] for first in range(0, len(every), _NAMES_AT_ONCE)]


def _by_kind(names: list[Name]) -> list[tuple[NameKind, list[str]]]:
    return [(kind, [name for its, name in names if its == kind]) for kind in dict(names)]


def spellings_of(id: str) -> set[str]:
    plain = unquote(id).replace("_", " ").strip()
    cases = {plain, plain.lower(), plain.upper(), plain.title(), plain.capitalize(), plain[:1].upper() + plain[1:]}
    return {spelt for text in cases for joined in (text, text.replace(" ", "_")) for spelt in (joined, quote(joined))}


@contextmanager
def best_effort() -> Iterator[None]:
    """The answer stands, whatever becomes of the advice."""
    try:
        yield
    except (MotifbaseError, TimedOut):
        pass
    except Exception:
        logger.exception("A warning could not be worked out")
