"""jsonb keeps a number's decimal places but not its exponent, so it would give 1e20 back as an integer."""

import re
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.values import strict_json
from motifbase.model.arrays import Texts

_NUMBER = r"-?\d+(?:\.\d+)?[eE][+-]?\d{1,3}\b"
_STRING_OR_NUMBER = re.compile(rf'"(?:[^"\\]|\\.)*+"|(?<![\d.])({_NUMBER})')
# With a negative exponent it has decimal places anyway.
_AT_RISK = r"[:,\[]\s*-?\d+(?:\.\d+)?[eE](?:\+?\d|-0+\b)"


def keeping_floats(text: str) -> str:
    """The same JSON, with each whole number that has an exponent written out with a point."""
    text = strict_json(text)

    def spelt_out(found: re.Match[str]) -> str:
        if not found[1] or "." in (digits := f"{Decimal(found[1]):f}"):
            return found[0]
        return f"{digits}.0"

    return _STRING_OR_NUMBER.sub(spelt_out, text) if re.search(_AT_RISK, text) else text


def all_keeping_floats(texts: pa.Array) -> pa.Array:
    # A look at the bytes, for a digit before an e, is many times quicker than the pattern and clears most batches.
    data = Texts.of(texts).data
    if not ((data[:-1] - ord("0") < 10) & (data[1:] | 32 == ord("e"))).any():
        return texts
    if not (at_risk := pc.match_substring_regex(texts, _AT_RISK)).true_count:
        return texts
    respelt = [keeping_floats(text) for text in texts.filter(at_risk).to_pylist()]
    return pc.replace_with_mask(texts, at_risk, pa.array(respelt, texts.type))
