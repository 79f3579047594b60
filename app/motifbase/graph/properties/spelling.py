"""Finds, among many names, the one that a misspelt name was likeliest meant to be."""

from collections.abc import Iterable
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# Characters in a name that is still worth comparing
_LONGEST = 500
# Letters whose accent Unicode does not take apart
_PLAIN_LETTERS = {"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "ı": "i", "ß": "ss", "æ": "ae", "œ": "oe"}


class Nearest:
    """Case, accents, underscores for spaces and percent-encoding count for nothing. Of equals, the first seen wins."""

    def __init__(self, names: Iterable[str]) -> None:
        self.found: dict[str, str] = {}
        self._wanted = {name: fold(pa.array([name], pa.large_string()))[0].as_py() for name in names}
        # A candidate must need fewer edits than this. An edit inserts, deletes or changes a character, or swaps two.
        self._edits = {name: min(len(text) // 3, 3) + 1 for name, text in self._wanted.items() if len(text) <= _LONGEST}

    @property
    def is_settled(self) -> bool:
        return not any(self._edits.values())

    def consider(self, candidates: pa.Array) -> None:
        # Slow to import, and only a misspelt name needs it
        from rapidfuzz.distance import OSA
        from rapidfuzz.process import extractOne

        candidates = candidates.drop_null().cast(pa.large_string())
        texts = fold(candidates)
        lengths = pc.utf8_length(texts).to_numpy()
        for name, limit in self._edits.items():
            wanted = self._wanted[name]
            # Only these need to become Python's strings.
            places = np.flatnonzero(abs(lengths - len(wanted)) < limit)
            choices = texts.take(places).to_numpy(zero_copy_only=False).tolist()
            if choices and (best := extractOne(wanted, choices, scorer=OSA.distance, score_cutoff=limit - 1)):
                _, self._edits[name], index = best
                self.found[name] = candidates[places[index]].as_py()


def fold(texts: pa.Array) -> pa.Array:
    if (encoded := pc.match_substring(texts, "%")).true_count:
        decoded = [unquote(text) for text in texts.filter(encoded).to_pylist()]
        texts = pc.replace_with_mask(texts, encoded, pa.array(decoded, texts.type))
    if (foreign := pc.invert(pc.string_is_ascii(texts))).true_count:
        plain = pc.replace_substring_regex(pc.utf8_normalize(texts.filter(foreign), "NFKD"), r"\p{Mn}", "")
        plain = pc.utf8_lower(plain)
        for letter, replacement in _PLAIN_LETTERS.items():
            plain = pc.replace_substring(plain, letter, replacement)
        texts = pc.replace_with_mask(texts, foreign, plain)
    return pc.ascii_trim_whitespace(pc.replace_substring(pc.ascii_lower(texts), "_", " "))
