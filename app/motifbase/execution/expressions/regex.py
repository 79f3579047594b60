"""`=~`, by RE2, whose time is at most the text's length times the pattern's."""

import re
from collections import defaultdict
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.execution import columns
from motifbase.execution.columns import Column, Repeated
from motifbase.execution.context import Context
from motifbase.execution.expressions.java_regex import Translation, translated
from motifbase.kernels.pausing import Pausable
from motifbase.model.arrays import Texts
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.queries.values import described

# In bytes of text times steps of the pattern: between two pauses, and for one text, which cannot be interrupted
_WORK_AT_ONCE = 1 << 22
_MOST_WORK = 1 << 28
# RE2 refuses counts that multiply to more.
_MOST_REPEATS = 1000


def matches(texts: Column, patterns: Column, context: Context) -> Pausable[Column]:
    """Null unless both are text."""
    if isinstance(patterns, Repeated) and isinstance(patterns.value, str) and type(texts) is pa.LargeStringArray:
        return (yield from _match(texts, patterns.value, context))
    values, rows_of = columns.to_values(texts), defaultdict[str, list[int]](list)
    for row, (text, pattern) in enumerate(zip(values, columns.to_values(patterns), strict=True)):
        if isinstance(text, str) and isinstance(pattern, str):
            rows_of[pattern].append(row)
    results: list[bool | None] = [None] * len(values)
    for pattern, rows in rows_of.items():
        different = list({values[row] for row in rows})
        found = yield from _match(pa.array(different, pa.large_string()), pattern, context)
        verdicts = dict(zip(different, found.to_pylist(), strict=True))
        for row in rows:
            results[row] = verdicts[values[row]]
    return results


def _match(texts: pa.Array, pattern: str, context: Context) -> Pausable[pa.Array]:
    if not texts.is_valid().true_count:
        return pa.nulls(len(texts), pa.bool_())
    translation = _translation(pattern)
    work = (columns.to_numpy(pc.binary_length(texts)) + 1) * _steps(pattern)
    if work.max() > _MOST_WORK:
        raise TooLarge("A text is too long for this regular expression. Shorten either, or use CONTAINS.")
    starts, found = np.flatnonzero(np.diff(np.cumsum(work) // _WORK_AT_ONCE, prepend=-1)).tolist(), []
    for start, stop in zip(starts, [*starts[1:], len(texts)], strict=True):
        some = texts[start:stop]
        _refuse_doubtful(some, pattern, translation)
        for character, stand_in in translation.stand_ins.items():
            # They are rare, and a look at the bytes is far quicker than a replacement.
            if character.encode() in Texts.of(some).data.tobytes():
                some = pc.replace_substring(some, character, stand_in)
        found.append(pc.match_substring_regex(some, _whole(translation.exact)))
        yield from context.pause()
    return pa.concat_arrays(found)


def _refuse_doubtful(texts: pa.Array, pattern: str, translation: Translation) -> None:
    for sign, cause in translation.doubts.items():
        suspects = texts.filter(pc.match_substring_regex(texts, sign))
        if len(suspects := suspects.filter(pc.match_substring_regex(suspects, _whole(translation.loose)))):
            raise InvalidInput(f"`=~` cannot use {described(pattern)} on {described(suspects[0].as_py())}. {cause}.")


def _whole(pattern: str) -> str:
    return rf"\A(?:{pattern})\z"


@lru_cache(64)
def _translation(pattern: str) -> Translation:
    try:
        translation = translated(pattern)
        # Alone as well, or `a)|(b` would pass.
        for each in (translation.exact, _whole(translation.exact)):
            pc.match_substring_regex(pa.array([""]), each)
    except InvalidInput as refusal:
        raise InvalidInput(f"`=~` cannot use {described(pattern)}. {refusal.detail}.") from None
    except pa.ArrowInvalid as error:
        raise InvalidInput(
            f"`=~` cannot use {described(pattern)}. {str(error)[:120]}. It runs on RE2, which has no "
            "backreferences, lookahead, lookbehind or possessive repeats."
        ) from None
    return translation


def _steps(pattern: str) -> int:
    """About the most that RE2 can spend on a byte."""
    repeats = 1
    for count in re.findall(r"(\d{1,4}),?\}", pattern):
        repeats = min(repeats * max(int(count), 1), _MOST_REPEATS)
    return (len(pattern) + 1) * repeats
