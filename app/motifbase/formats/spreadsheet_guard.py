"""The apostrophe before text that a spreadsheet would run as a formula. An export puts it on, an import takes it off.

Text that would be a formula but for its own apostrophes gets one more, so that taking one off is never wrong.
"""

from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc

FORMULA = r"^'*(?:[\s\x{a0}]*[=+\-@＝＋－＠]|[\t\r\n])"
_NEGATIVE_NUMBER = r"^'*-\d+(\.\d+)?([eE][+-]?\d+)?$"


def guarded(cells: pa.Array, words: Collection[str] = ()) -> pa.Array:
    """`words` are guarded too: the ids that an import would not take for ids."""
    return pc.if_else(_needs_guard(cells, words), pc.utf8_replace_slice(cells, 0, 0, "'"), cells)


def unguarded(cells: pa.Array, words: Collection[str] = ()) -> pa.Array:
    # One look at all the bytes is far quicker than one at each cell.
    if b"'" not in bytes(cells.buffers()[2] or b""):
        return cells
    marked = pc.starts_with(cells, "'")
    return pc.if_else(pc.and_(marked, _needs_guard(cells, words)), pc.utf8_slice_codeunits(cells, 1), cells)


def _needs_guard(cells: pa.Array, words: Collection[str]) -> pa.Array:
    needs = pc.and_not(pc.match_substring_regex(cells, FORMULA), pc.match_substring_regex(cells, _NEGATIVE_NUMBER))
    return pc.or_(needs, pc.is_in(pc.utf8_ltrim(cells, "'"), pa.array(list(words), cells.type))) if words else needs
