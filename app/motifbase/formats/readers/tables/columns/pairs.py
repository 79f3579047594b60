"""The pairs of names in a header that may stand for an edge's ends: two names that differ as `from` and `to` do."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from motifbase.formats.readers.tables.columns.names import (
    ANY_THING,
    ID_WORDS,
    ROLES,
    THINGS,
    heading,
    is_description,
    is_placeholder,
    is_quantity,
    plain,
    singular,
    words,
)


def _marks(text: str) -> list[tuple[str, str]]:
    return [(plain(first), plain(second)) for first, second in (pair.split("/") for pair in text.split())]


# Best first
_DIRECTED = _marks(
    "source/target source/destination source/dest source/sink src/dst src/dest src/tgt src/trg src/target from/to "
    "origin/destination origin/dest orig/dest prev/curr subject/object subj/obj head/tail parent/child "
    "sender/receiver sender/recipient follower/followee follower/followed follower/following citing/cited "
    "caller/callee payer/payee buyer/seller lender/borrower exporter/importer winner/loser predator/prey ego/alter "
    "employee/manager regulator/target tf/target bait/prey pre/post departure/arrival dep/arr "
    # German, Dutch, Scandinavian, Finnish
    "von/nach von/zu von/an quelle/ziel start/ziel absender/empfänger van/naar bron/doel från/till källa/mål fra/til "
    "kilde/mål lähde/kohde "
    # Romance
    "source/cible origine/destination départ/arrivée de/vers de/à origen/destino fuente/destino desde/hasta "
    "desde/hacia origem/destino de/para origine/destinazione sorgente/destinazione partenza/arrivo da/a "
    # Slavic, Hungarian, Turkish
    "zdroj/cíl odkud/kam od/do z/do źródło/cel skąd/dokąd izvor/cilj источник/цель откуда/куда от/к "
    "отправитель/получатель honnan/hova forrás/cél kaynak/hedef "
    # Chinese, Japanese, Korean
    "源/目标 起点/终点 始点/終点 起点/終点 출발/도착"
)
_COUNTED = _marks("1/2 a/b 0/1 i/j u/v x/y left/right first/second")
# These more often bound a time or a range.
_RANGES = _marks("start/end out/in")
_MARKS = _DIRECTED + _COUNTED + _RANGES
_MARK_WORDS = {word for pair in _MARKS for word in pair} - ROLES - THINGS
# Unlike a friend or a manager, these belong to something of another kind.
_PEERS = ROLES - {"employee", "member"}
_BY_FIRST = {first: [pair for pair in _MARKS if pair[0] == first] for first, _ in _MARKS}
_GLUED = [first for first in _BY_FIRST if len(first) > 3 or first in ("src", "源", "起点", "始点")]
_USUAL_STEMS = ("", "title", "id", "node", "nodeid", "vertex", "name", "link", "page")
_LDBC_END = re.compile(r"([^\W\d_]\w*)\.id(?:\.1)?")
_NO_KINDS = {frozenset(marks) for marks in _DIRECTED[:14] + _COUNTED + _RANGES}


class Tier(IntEnum):
    # `source`, `from_id`
    USUAL = 0
    # `from_station`
    STEMMED = 1
    # `start` and `end`
    RANGE = 2
    # `phone1` and `phone2`; `from_user` and `to_account`
    UNSURE = 3
    # `start_time`, `source_type`
    ASIDE = 4


class Rank(NamedTuple):
    tier: Tier = Tier.USUAL
    # Positions among the marks and among the stems
    marks: int = 0
    stem: int = -1


class Pair(NamedTuple):
    rank: Rank
    source: int
    target: int
    # Whether the two names alone show that their row is a header
    is_sure: bool
    # Whether they differ only as `1` and `2` do
    is_counted: bool = False

    @property
    def columns(self) -> tuple[int, int]:
        return self.source, self.target


def find_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns that their names leave no doubt about."""
    return next((pair.columns for pair in find_pairs(names) if pair.is_sure), None)


def find_pairs(names: Sequence[str]) -> list[Pair]:
    """Best first."""
    kinds = [heading(name).kind for name in names]
    if "start_id" in kinds and "end_id" in kinds:
        return [Pair(Rank(), kinds.index("start_id"), kinds.index("end_id"), True)]
    bare = [heading(name).name for name in names]
    pairs = sorted(_with_one_stem(bare))
    spaced = [index for index, space in enumerate(ldbc_spaces(names)) if space]
    if len(spaced) == 2 and not any(pair.is_sure for pair in pairs):
        return [Pair(Rank(), spaced[0], spaced[1], True)]
    return sorted([*pairs, *_with_two_stems(bare)])


def ldbc_spaces(names: Sequence[str]) -> list[str]:
    """`Person` for `Person.id`. `Source.id` beside `Target.id` names an end, not a kind."""
    spaces = [found[1] if (found := _LDBC_END.fullmatch(name)) and name[0].isupper() else "" for name in names]
    return [""] * len(names) if frozenset(plain(space) for space in spaces if space) in _NO_KINDS else spaces


def kind_of(name: str) -> str:
    """`movie` for `target_movie_id`; empty where the name does not say."""
    found = (word for word in words(heading(name).name) if word not in _MARK_WORDS and not word.isdigit())
    stems = (word[:-2] if word.endswith("id") and word[:-2] in THINGS | ROLES else word for word in found)
    return "_".join(stem for stem in stems if stem not in ID_WORDS | ANY_THING)


def name_unlike_things(first: str, second: str, *, surely: bool) -> bool:
    kinds = [{singular(word) for word in kind_of(name).split("_") if word} for name in (first, second)]
    if find_ends([first, second]) and not all(ldbc_spaces([first, second])):
        return False
    if not all(kinds) or kinds[0] & kinds[1] or any(kind & _PEERS for kind in kinds) or is_placeholder(first):
        return False
    return all(kind <= THINGS if surely else len("".join(kind)) > 2 for kind in kinds)


def _with_one_stem(names: list[str]) -> Iterator[Pair]:
    columns = {plain(name): index for index, name in reversed(list(enumerate(names)))}
    for key, source in columns.items():
        for before, mark, after in _cuts(key, words(names[source])):
            for marks in _BY_FIRST[mark]:
                if (target := columns.get(before + marks[1] + after)) is not None:
                    yield from _ranked(source, target, names[source], before + after, marks)


def _ranked(source: int, target: int, name: str, stem: str, marks: tuple[str, str]) -> Iterator[Pair]:
    nouns, is_counted = {word.removesuffix("id") or word for word in words(name)}, marks in _COUNTED
    is_sure = not is_counted or not nouns.isdisjoint(THINGS | ANY_THING | {"id", "name", "symbol"})
    if is_quantity(name) or is_description(name) or "port" in nouns:
        tier = Tier.ASIDE
    elif not is_sure or marks in _RANGES:
        tier = Tier.RANGE if is_sure else Tier.UNSURE
    else:
        tier = Tier.USUAL if stem in _USUAL_STEMS else Tier.STEMMED
    place = _USUAL_STEMS.index(stem) if stem in _USUAL_STEMS else len(_USUAL_STEMS) + ("id" not in nouns)
    if is_sure or (stem and not is_placeholder(name)):
        yield Pair(Rank(tier, _MARKS.index(marks), place), source, target, is_sure, is_counted)


def _cuts(key: str, parts: tuple[str, ...]) -> Iterator[tuple[str, str, str]]:
    """Each way to see a mark in a name, with what stands before and after it."""
    for position, word in enumerate(parts):
        if word in _BY_FIRST:
            yield "".join(parts[:position]), word, "".join(parts[position + 1 :])
    for mark in _GLUED if len(parts) < 4 else ():
        if mark not in parts and mark in key:
            yield key.partition(mark)


def _with_two_stems(names: list[str]) -> Iterator[Pair]:
    """As `from_user` and `to_account`."""
    usable = [(index, name) for index, name in enumerate(names) if not is_quantity(name) and not is_description(name)]
    columns = {word: index for index, name in reversed(usable) for word in words(name)}
    for number, (first, second) in enumerate(_DIRECTED):
        if len(first) > 2 and first in columns and columns.get(second, columns[first]) != columns[first]:
            yield Pair(Rank(Tier.UNSURE, number), columns[first], columns[second], False)
