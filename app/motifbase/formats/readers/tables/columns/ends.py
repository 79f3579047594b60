"""Weighs the evidence for which columns are an edge's ends: first their names, then their values.

Where the evidence is weak, the table is refused.
"""

from collections.abc import Set
from itertools import combinations
from typing import NamedTuple

from motifbase.formats.input.source import Origin, shown
from motifbase.formats.readers.tables.columns import names as naming
from motifbase.formats.readers.tables.columns.pairs import Pair, Tier, find_pairs
from motifbase.formats.readers.tables.columns.values import ENOUGH_ROWS, Values, shape
from motifbase.model.errors import MotifbaseError
from motifbase.model.messages import hinted, option

_MOST_WEIGHED = 40
# Less overlap than this may be chance.
_TELLING = 0.15
_NAME_COLUMNS = ("id", "name", "title", "label", "fullname", "firstname", "username", "nodeid", "vertexid")
_COMMON_RELATIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts", "interactswith", "knows", "isa"}


class Ends(NamedTuple):
    source: int
    target: int
    # The column that holds the middle of subject, relation, object
    relation: int | None = None


class Evidence:
    def __init__(self, source: Origin, names: list[str], has_header: bool, sample: list[list[str]]) -> None:
        self._source, self._names, self._sample = source, names, sample
        self._is_named = has_header and not all(naming.is_placeholder(n) or naming.is_row_number(n) for n in names)
        self._has_header = has_header
        self._values: dict[int, Values] = {}
        self.pairs = find_pairs(names)

    def values(self, column: int) -> Values:
        if column not in self._values:
            self._values[column] = Values([row[column] for row in self._sample])
        return self._values[column]

    def ends(self) -> Ends:
        return self._by_names() or self._by_values()

    def other_end(self, given: int) -> int:
        """Where a parameter names only one."""
        for pair in self.pairs:
            if given in pair.columns:
                return pair.source + pair.target - given
        named = [end for pair in self.pairs[:1] for end in (pair.target, pair.source)]
        others = [i for i in named or self._candidates() if i != given] or [int(given == 0)]
        sharing = [column for column in others if self._overlap((given, column)) >= _TELLING]
        if len(sharing or others) > 1:
            raise self._source.ambiguous(
                hinted("It is unclear which column is the other end. Set both {source} and {target}.")
            )
        return (sharing or others)[0]

    def relation(self, source: int, target: int) -> int | None:
        anywhere = not {"subject", "subj", "head"}.isdisjoint(naming.words(self._names[source]))
        among = range(len(self._names)) if anywhere else range(source + 1, target)
        named = (
            column for column in among if naming.is_relation(self._names[column]) and column not in (source, target)
        )
        return next((column for column in named if self.values(column).kind != "measure"), None)

    def suggests_vertices(self) -> bool:
        """Whether each row is named once and described, and no two columns share their values."""
        candidates, plains = self._candidates(), [naming.plain(name) for name in self._names]
        key = naming.find_id(self._names)
        key = candidates[0] if key is None and candidates else key
        if not self._is_named or key is None or not self.values(key).is_key or self._fitting_pairs():
            return False
        others = [column for column in candidates if column != key]
        if others and set(plains[key:][:3]).isdisjoint(_NAME_COLUMNS) and self._may_be_two_kinds(key, others):
            return False
        # Beside other files, a column that refers to `id` is only a property.
        if self._source.is_alone or plains[key] != "id":
            nouns = {naming.singular(word) for column in others for word in naming.words(self._names[column])}
            if nouns & naming.ROLES - {"other", "next"}:
                return False
            others.append(key)
        return all(self._overlap(pair) < _TELLING for pair in combinations(others, 2))

    def describes(self, ends: Set[str]) -> bool:
        """Whether the first column names some of another table's ends, each once, and no other column does."""
        columns = range(min(len(self._names), _MOST_WEIGHED) if ends and len(self._sample) > 1 else 0)
        return [i for i in columns if self.values(i).distinct & ends] == [0] and self.values(0).is_key

    def _may_be_two_kinds(self, key: int, others: list[int]) -> bool:
        """As `user,movie,rating` and `order_id,user_id,movie_id`, but not `account,city,holder`."""
        is_all_there_is = self._source.is_alone and len(self._names) == 2
        if is_all_there_is or len(self._sample) < 2 or len(self._named_as_ids(others)) > 1:
            return True
        are_kinds = all(naming.is_common_name(self._names[column]) for column in (key, others[0]))
        are_kinds = are_kinds and all(self.values(column).kind != "text" for column in others[1:])
        return are_kinds or self.values(key).has_the_codes_of(self.values(others[0]))

    def _named_as_ids(self, columns: list[int]) -> list[int]:
        return [column for column in columns if naming.is_id_of_a_kind(self._names[column])]

    def _fitting_pairs(self) -> list[Pair]:
        def is_fit(column: int) -> bool:
            kind, name = self.values(column).kind, self._names[column]
            return not (
                kind == "measure" or naming.is_description(name) or (kind != "text" and naming.is_quantity(name))
            )

        return [
            pair
            for pair in self.pairs
            if pair.rank[:2] == (0, 0) or len(self._names) == 2 or (is_fit(pair.source) and is_fit(pair.target))
            if pair.is_sure or not pair.is_counted or self._overlap(pair.columns)
        ]

    def _by_names(self) -> Ends | None:
        if not (fitting := self._fitting_pairs()):
            return None
        # Of `gene_id_a` and `gene_symbol_a`, the one that every row has
        rivals = [pair for pair in fitting if pair.rank.marks == fitting[0].rank.marks and fitting[0].rank.tier]
        best = min(rivals or fitting[:1], key=lambda pair: sum(self.values(end).has_gaps for end in pair.columns))
        if any(pair.columns != best.columns for pair in fitting):
            self._source.note(self._choice(*best.columns))
        return Ends(*best.columns, self.relation(*best.columns))

    def _by_values(self) -> Ends:
        if self.suggests_vertices():
            raise self._refusal("a table of vertices", hinted(" Or give it beside the edges, as {vertices}."))
        if len(candidates := self._candidates()) < 2:
            named = [pair.columns for pair in self.pairs if pair.is_sure and pair.rank.tier < Tier.RANGE]
            are_measures = "measure" in (self.values(0).kind, self.values(1).kind) and not self._overlap((0, 1))
            if named or (len(self._names) == 2 and not self._has_header and not are_measures):
                return Ends(*(named or [(0, 1)])[0])
            raise self._refusal("a table of measurements or properties, with no two columns of ids")
        best = max(combinations(candidates, 2), key=self._weight)
        is_keyed = self.values(candidates[0]).is_key and self._is_id(candidates[0])
        skips_key = is_keyed and len(candidates) > 2 and not (candidates[0] in best and self._overlap(best))
        first, second, *others = candidates[skips_key:]
        if others and self._is_triple(first, second, others[0]):
            return self._said(Ends(first, others[0], second), self._is_sure_triple(first, second, others[0]))
        has_rival = best != (first, second) and self._overlap(best) >= max(_TELLING, 2 * self._overlap((first, second)))
        ids = self._named_as_ids(candidates)
        ids = ids[skips_key and len(ids) > 2 :]
        if len(ids) == 2 and (set(best) == set(ids) or not (has_rival or self._overlap((first, second)))):
            ends, is_strong = (ids[0], ids[1]), True
        elif not has_rival:
            ends, is_strong = (first, second), self._is_undisputed(first, second, others)
        elif not self._is_named and (first, second) == (0, 1) and self.values(0).starts_edges_to(self.values(1)):
            ends, is_strong = (first, second), True
        else:
            is_alone = not any(self._overlap(pair) for pair in combinations(set(candidates) - set(best), 2))
            is_text = self.values(best[0]).kind == "text" and not self._is_id(best[0])
            ends, is_strong = best, self._is_named and is_alone and is_text
        return self._said(Ends(*ends, self.relation(*ends)), is_strong)

    def _is_undisputed(self, first: int, second: int, others: list[int]) -> bool:
        """For the first two columns that may hold ids."""
        kinds, name = (self.values(first).kind, self.values(second).kind), naming.plain(self._names[first])
        if self._overlap((first, second)):
            return name != "id"
        if name == "id" or (not self._has_header and (first, second) != (0, 1)):
            return False
        is_plain_list = not self._is_named and kinds == ("integer", "integer")
        return is_plain_list or all(self.values(column).kind not in kinds for column in others)

    def _candidates(self) -> list[int]:
        def may_hold_ids(column: int) -> bool:
            kind, name = self.values(column).kind, self._names[column]
            if not self._has_header:
                return kind in ("integer", "text")
            is_count = kind == "integer" and (naming.is_quantity(name) or naming.is_row_number(name))
            return kind in ("integer", "text") and not is_count and not naming.is_description(name)

        return [column for column in range(min(len(self._names), _MOST_WEIGHED)) if may_hold_ids(column)]

    def _is_id(self, column: int) -> bool:
        return not naming.ID_WORDS.isdisjoint(naming.words(self._names[column])[-1:])

    def _is_triple(self, *columns: int) -> bool:
        """The middle column is text with few values, none of which occurs beside it."""
        first, middle, last = map(self.values, columns)
        if middle.kind != "text" or first.kind != last.kind or middle.distinct & (first.distinct | last.distinct):
            return False
        if middle.distinct and set(map(naming.plain, middle.distinct)) <= _COMMON_RELATIONS:
            return True
        # Numbers at the end may be weights, and share values with the ids by chance.
        is_shared = first.overlap(last) > 0 and len(middle.distinct) <= len(first.distinct | last.distinct)
        is_few = len(middle.distinct) * (1 if first.kind == "text" else 4) < len(last.distinct)
        return not self._is_named and (is_shared or is_few)

    def _is_sure_triple(self, *columns: int) -> bool:
        first, middle, last = map(self.values, columns)
        if first.overlap(last):
            return first.kind == "text" or not middle.is_key or len(self._sample) < ENOUGH_ROWS
        are_alike = first.kind == "text" and set(map(shape, first.distinct)) <= set(map(shape, last.distinct))
        is_known = set(map(naming.plain, middle.distinct)) <= _COMMON_RELATIONS
        return is_known or (are_alike and ENOUGH_ROWS * len(middle.distinct) <= len(last.distinct))

    def _overlap(self, pair: tuple[int, ...]) -> float:
        return self.values(pair[0]).overlap(self.values(pair[1]))

    def _weight(self, pair: tuple[int, int]) -> float:
        """Many shared values outweigh a few, such as categories. Numbers agree by chance more often than text."""
        first, second = map(self.values, pair)
        shared = len(first.distinct & second.distinct) * (4 if first.kind == "text" else 1)
        return self._overlap(pair) * shared / (1 + first.has_gaps + second.has_gaps)

    def _said(self, ends: Ends, is_strong: bool) -> Ends:
        label = "" if ends.relation is None else f", labelled by {self._shown(ends.relation)}"
        if not is_strong:
            numbers = option("source", ends.source + 1), option("target", ends.target + 1)
            raise self._source.ambiguous(
                f"It is unclear which columns are an edge's ends. If edges run from {self._shown(ends.source)} to "
                f"{self._shown(ends.target)}, "
                + hinted("use {} and {}. Give a table of vertices as {vertices}.", *numbers)
            )
        if self._has_header or ends != (0, 1, None):
            self._source.note(self._choice(ends.source, ends.target, label))
        return ends

    def _choice(self, source: int, target: int, more: str = "") -> str:
        columns = f"from {self._shown(source)} to {self._shown(target)}{more}"
        return hinted("Edges were read {}; {source} and {target} choose other columns.", columns)

    def _shown(self, column: int) -> str:
        example = f" ({shown(self._sample[0][column])})" if self._sample else ""
        return shown(self._names[column]) if self._is_named else f"column {column + 1}{example}"

    def _refusal(self, what: str, more: str = "") -> MotifbaseError:
        row = listed(self._names if self._has_header else self._sample[0])
        return self._source.lookalike(f"{what}: {row}", hinted("If it lists edges, set {source} and {target}.") + more)


def listed(names: list[str]) -> str:
    return ", ".join(map(shown, names[:20])) + (", ..." if len(names) > 20 else "")
