"""What a program is made of.

An instruction works on *registers*, each a column of integers for up to ROWS rows. A value is its key (see
`graph/indexes/scales.py`), and null is ABSENT. All else that a program needs lies among its *words*: constants,
cursors, and arrays, each as its address and its length.
"""

from enum import IntEnum, auto
from typing import Any, cast

import numpy as np
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from motifbase.kernels.compilation import Function
from motifbase.model.arrays import Int32s, Int64s, Words

# Enough to hide the choice of an instruction, and few enough that registers stay in the processor's cache
ROWS = 1024
OPERANDS = 6
NONE = -1

# The first words: the next instruction, its rows, the size of the stack, and the entries that were looked at
NEXT, COUNT, DEPTH, STATES = range(4)
# Then, of the loops that threads share: the entries that this one has passed, and those that it has claimed.
PASSED, CLAIM_START, CLAIM_END, FIRST_WORDS = range(4, 8)
# The words of a cursor: its place among some spans, the words of their Entries, and the rows and entries so far
SPAN, DONE, LEFT, ENTRIES, ASKED, GIVEN, CURSOR_WORDS = range(7)
# The words of a table. OFFERED counts the rows that came to a sort, and none beyond its CUTOFF can be among the first.
ADDRESS, SIZE, WIDTH, CAPACITY, SLOTS, SLOT_COUNT, KEYS, LIMIT, OFFERED, CUTOFF, TABLE_WORDS = range(11)
# The outcomes of a comparison, as bits
LESS, EQUAL, GREATER = 1, 2, 4


class Op(IntEnum):
    """Each has its operands beside it. The first is where its result goes."""

    # An instruction that leaves no rows goes back to the latest on the stack.
    THEN = auto()  # instruction: put it on the stack
    BACK = auto()  # leave no rows
    STOP = auto()

    # These start a cursor on some spans.
    FOLLOW = (
        auto()
    )  # spans, cursor, word that points to Lists and Entries, near, far, lows; highs are the next register
    LOOK_UP = auto()  # spans, cursor, keys and later keys and Entries, lows
    SCAN = auto()  # spans, cursor, spans and Entries
    SCAN_TABLE = auto()  # spans, cursor, table, Entries
    STRETCH = auto()  # spans, cursor, other spans, their cursor, each row's outer row, counts of those
    # This is the only loop. It fills three registers: each new row's old one, its handle and its far end.
    LIST = auto()  # found, cursor, spans, the least claim if threads share it, whether it reads the graph
    LENGTHS = auto()  # counts, cursor, spans

    # Sieves
    KEEP_WITHIN = auto()  # found, Keys, of edges, outside, lows or NONE, else words of the low and the high
    KEEP_LABELLED = auto()  # found, its arguments
    KEEP_UNMARKED = auto()  # found, its argument
    KEEP_OTHER = auto()  # found, of edges, taken
    SELECT = auto()  # rows, truths

    FILL = auto()  # out, word
    COPY = auto()  # out, values
    NUMBER = auto()  # out: 0, 1, 2 and so on
    TAKE = auto()  # out, values, rows
    READ = auto()  # out, Keys, items
    READ_LABEL = auto()  # out, codes, vertices
    READ_ENDS = auto()  # sources and targets, HandleIndex and the overlay's ends, handles
    READ_TABLE = auto()  # out, table, rows, column
    COUNT_FOR = auto()  # counts, rows, weights

    NARROW = auto()  # lows and highs, operands, outcomes that pass
    COMPARE = auto()  # out, left, right, outcomes that pass
    BETWEEN = auto()  # out, values, words of the low and the high, outside
    AMONG = auto()  # out, values, ascending table
    AND = auto()  # out, left, right
    NOT = auto()  # out, truths
    IS_KNOWN = auto()  # out, values
    CHOOSE = auto()  # out, truths, if true, otherwise
    REQUIRE = auto()  # truths: give up for a false one
    RANK = auto()  # out, values, descending
    TO_DOUBLE = auto()  # out, integers
    OF_INTEGERS = auto()  # out, left, right, Sign
    OF_DOUBLES = auto()  # out, left, right, Sign

    OPEN = auto()  # table, its first register, that of its slots
    GROUP = auto()  # table, list of registers, each row's group and two spare registers
    ACCUMULATE = auto()  # table, column, groups or NONE for the only one, values, Total
    APPEND = auto()  # table, list of registers
    OFFER = auto()  # table, list of registers
    SORT = auto()  # table


class Sign(IntEnum):
    PLUS = auto()
    MINUS = auto()
    TIMES = auto()
    OVER = auto()
    REMAINDER = auto()
    # Over a positive number, and rounded down
    FLOORED = auto()


class Total(IntEnum):
    SUM = auto()
    SUM_OF_DOUBLES = auto()
    LEAST = auto()
    GREATEST = auto()


@intrinsic
def _array_at(typing: Any, address: Any, shape: Any, item: Any) -> Any:
    """As Numba's `carray`, which needs reference counts."""
    kind = types.Array(item.dtype, len(shape), "C")

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array, lengths = context.make_array(kind)(context, builder), cgutils.unpack_tuple(builder, arguments[1])
        size = context.get_constant(types.intp, item.dtype.bitwidth // 8)
        strides = [*(builder.mul(size, width) for width in lengths[1:]), size]
        data = builder.inttoptr(arguments[0], array.data.type)
        context.populate_array(array, data=data, shape=lengths, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    return kind(types.int64, shape, item), generate


def pasted(function: Function) -> Function:
    """A helper whose code is pasted into its caller. Without reference counts, no other can give an array."""
    return cast(Function, njit(inline="always")(function))


@pasted
def int32s_at(words: Int64s, place: int) -> Int32s:
    return _array_at(words[place], (words[place + 1],), np.int32)


@pasted
def int64s_at(words: Int64s, place: int) -> Int64s:
    return _array_at(words[place], (words[place + 1],), np.int64)


@pasted
def bits_at(words: Int64s, place: int) -> Words:
    return _array_at(words[place], (words[place + 1],), np.uint64)


@pasted
def matrix_at(address: int, rows: int, width: int) -> Int64s:
    return _array_at(address, (rows, width), np.int64)
