"""Runs a program, depth first and ROWS rows at a time."""

from motifbase.execution.fusion.kernels import rows, tables, values
from motifbase.execution.fusion.kernels.instructions import (
    ADDRESS,
    COUNT,
    DEPTH,
    DONE,
    ENTRIES,
    LEFT,
    LIMIT,
    NEXT,
    NONE,
    ROWS,
    SIZE,
    SLOTS,
    SPAN,
    STATES,
    Op,
    bits_at,
    int32s_at,
    int64s_at,
    matrix_at,
    pasted,
)
from motifbase.graph.indexes.candidates import (
    END,
    START,
    keep_labelled,
    keep_other,
    keep_unmarked,
    keep_within,
    list_entries,
    put_span,
)
from motifbase.graph.indexes.lists import find_key_spans, find_spans
from motifbase.kernels.compilation import borrowing_kernel, helper
from motifbase.kernels.pausing import EXHAUSTED, NO_ROOM, PAUSED, RUNNING
from motifbase.model.arrays import Int64s
from motifbase.model.hosts.elements import FoundEdges

# Another reason to return: a value has no key, so only the general path can tell what follows
GIVEN_UP = RUNNING + 1
# What an instruction costs beside its rows
_OVERHEAD = 16


@borrowing_kernel
def run(code: Int64s, words: Int64s, registers: Int64s, claimed: Int64s, fuel: int) -> int:
    """The first register is the stack. After NO_ROOM and GIVEN_UP, NEXT is the instruction that met it."""
    place, count, stack, status = words[NEXT], words[COUNT], registers[0], RUNNING
    while status == RUNNING:
        instruction = code[place]
        op, is_repeated = instruction[0], False
        fuel -= count + _OVERHEAD
        if op == Op.THEN:
            _push(words, stack, instruction[1], count)
        elif op == Op.BACK:
            count = 0
        elif op == Op.STOP:
            status = EXHAUSTED
        elif op <= Op.LENGTHS:
            left, is_repeated = _make_rows(instruction, words, registers, claimed, count)
            if is_repeated:
                _push(words, stack, place, count)
            count = left
        elif op <= Op.SELECT:
            count = _thin_out(instruction, words, registers, count)
        elif op < Op.OPEN:
            status = RUNNING if _evaluate(instruction, words, registers, count) else GIVEN_UP
        else:
            status = _gather(instruction, words, registers, count)
        place += status != GIVEN_UP and status != NO_ROOM
        if not count:
            words[DEPTH] -= 2
            place, count = stack[words[DEPTH]], stack[words[DEPTH] + 1]
        if status == RUNNING and fuel <= 0:
            status = PAUSED
    words[NEXT], words[COUNT] = place, count
    return status


@helper
def _push(words: Int64s, stack: Int64s, place: int, count: int) -> None:
    stack[words[DEPTH]], stack[words[DEPTH] + 1] = place, count
    words[DEPTH] += 2


@pasted
def _spans(registers: Int64s, first: int) -> Int64s:
    """They take several registers."""
    return matrix_at(registers[first].ctypes.data, (len(registers) - first) * registers.shape[1] // 4, 4)


@helper
def _found(registers: Int64s, first: int) -> FoundEdges:
    return FoundEdges(registers[first], registers[first + 1], registers[first + 2])


@pasted
def _given(registers: Int64s, register: int, later: int, count: int) -> Int64s:
    """Empty for NONE."""
    return registers[max(0, register) + later, : 0 if register == NONE else count]


@helper
def _make_rows(instruction: Int64s, words: Int64s, registers: Int64s, claimed: Int64s, count: int) -> tuple[int, bool]:
    """The rows that it leaves, and whether it has more."""
    op, out, cursor, a, b, c, d = _parts(instruction)
    own, spans = words[cursor:], _spans(registers, out)
    if op == Op.LIST:
        spans = _spans(registers, a)
        size = rows.claim(words, own, spans, claimed, b) if b else min(own[LEFT], ROWS)
        entries, found = rows.entries_at(words, own[ENTRIES]), _found(registers, out)
        own[SPAN], own[DONE], count = list_entries(entries, spans, own[SPAN], own[DONE], size, found, 0)
        own[LEFT] -= size
        words[STATES] += size * c
        return count, own[LEFT] > 0
    if op == Op.FOLLOW:
        lists, entries = rows.lists_at(words, words[a]), words[a] + rows.LISTS_WORDS
        near, far, touched = registers[b, :count], _given(registers, c, 0, count), rows.entries_at(words, entries)[3]
        lows, highs = _given(registers, d, 0, count), _given(registers, d, 1, count)
        rows.start(own, entries, count, find_spans(lists, touched, near, words[a + 1], far, lows, highs, spans)[1])
        words[STATES] += count * (not own[LEFT])
    elif op == Op.LOOK_UP:
        keys, lows, highs = (int64s_at(words, a), int64s_at(words, a + 2)), registers[b], registers[b + 1]
        rows.start(own, a + 4, count, find_key_spans(keys[0], keys[1], lows, highs, spans[: 2 * count])[1])
    elif op == Op.SCAN:
        given, total = matrix_at(words[a], words[a + 1], 4), 0
        for span in range(len(given)):
            values.copy(spans[span], given[span])
            total += given[span, END] - given[span, START]
        rows.start(own, a + 2, count, total)
    elif op == Op.SCAN_TABLE:
        put_span(spans, 0, 0, 0, words[a + SIZE], NONE)
        rows.start(own, b, count, words[a + SIZE])
    elif op == Op.STRETCH:
        total = rows.stretch(spans, _spans(registers, a), words[b:], registers[c], registers[d])
        rows.start(own, words[b + ENTRIES], count, total)
        return count, words[b + LEFT] > 0
    else:
        rows.add_lengths(registers[out, :count], _spans(registers, a), own[LEFT])
        words[STATES] += count
    return count, False


@helper
def _thin_out(instruction: Int64s, words: Int64s, registers: Int64s, count: int) -> int:
    op, out, a, b, c, d, e = _parts(instruction)
    if op == Op.SELECT:
        return values.select(registers[out, :count], registers[a])
    found = _found(registers, out)
    if op == Op.KEEP_WITHIN:
        lows = words[e : e + 1] if d == NONE else registers[d]
        highs = words[e + 1 : e + 2] if d == NONE else registers[d + 1]
        return keep_within(found, 0, count, b > 0, rows.keys_at(words, a), lows, highs, c > 0)
    if op == Op.KEEP_LABELLED:
        loaded, later, wanted = int32s_at(words, a + 1), int32s_at(words, a + 3), int32s_at(words, a + 5)
        return keep_labelled(found, 0, count, words[a] > 0, loaded, later, wanted)
    if op == Op.KEEP_UNMARKED:
        return keep_unmarked(found, 0, count, bits_at(words, a))
    return keep_other(found, 0, count, a > 0, registers[b])


@helper
def _evaluate(instruction: Int64s, words: Int64s, registers: Int64s, count: int) -> bool:
    op, first, a, b, c, _, _ = _parts(instruction)
    out = registers[first, :count]
    if op == Op.FILL:
        values.fill(out, words[a], 0)
    elif op == Op.COPY:
        values.copy(out, registers[a])
    elif op == Op.NUMBER:
        values.fill(out, 0, 1)
    elif op == Op.TAKE:
        values.take(out, registers[a], registers[b])
    elif op == Op.READ:
        return values.read(out, rows.keys_at(words, a), registers[b])
    elif op == Op.READ_LABEL:
        values.read_label(out, int32s_at(words, a), registers[b])
    elif op == Op.READ_ENDS:
        rows.read_ends(out, registers[first + 1, :count], words, a, registers[b, :count])
    elif op == Op.READ_TABLE:
        values.take(out, tables.rows_of(words[a:])[:, c], registers[b])
    elif op == Op.COUNT_FOR:
        return values.count_for(registers[first], registers[a, :count], registers[b])
    elif op == Op.NARROW:
        values.narrow(out, registers[first + 1], registers[a], b)
    elif op == Op.COMPARE:
        values.compare(out, registers[a], registers[b], c)
    elif op == Op.BETWEEN:
        values.between(out, registers[a], words[b], words[b + 1], c)
    elif op == Op.AMONG:
        values.among(out, registers[a], int64s_at(words, b))
    elif op == Op.AND:
        values.both(out, registers[a], registers[b])
    elif op == Op.NOT:
        values.negate(out, registers[a])
    elif op == Op.IS_KNOWN:
        values.find_known(out, registers[a])
    elif op == Op.CHOOSE:
        values.choose(out, registers[a], registers[b], registers[c])
    elif op == Op.REQUIRE:
        return values.are_none_false(out)
    elif op == Op.RANK:
        values.rank(out, registers[a], b)
    elif op == Op.TO_DOUBLE:
        return values.to_double(out, registers[a])
    elif op == Op.OF_INTEGERS:
        return values.of_integers(out, registers[a], registers[b], c)
    else:
        return values.of_doubles(out, registers[a], registers[b], c)
    return True


@helper
def _gather(instruction: Int64s, words: Int64s, registers: Int64s, count: int) -> int:
    op, place, a, b, c, d, _ = _parts(instruction)
    table, has_room = words[place:], True
    if op == Op.OPEN:
        table[ADDRESS], table[SLOTS] = registers[a].ctypes.data, registers[b].ctypes.data
        int32s_at(table, SLOTS)[:] = 0
    elif op == Op.GROUP:
        groups, digests, missed = registers[b, :count], registers[b + 1, :count], registers[b + 2, :count]
        has_room = tables.group(groups, table, registers, int64s_at(words, a), digests, missed)
    elif op == Op.ACCUMULATE:
        groups, terms = _given(registers, b, 0, count), registers[c, :count]
        return RUNNING if tables.accumulate(tables.rows_of(table)[:, a], groups, terms, d) else GIVEN_UP
    elif op == Op.APPEND:
        has_room = tables.append(table, registers, int64s_at(words, a), count)
        # At its limit, only what comes after these rows stays on the stack.
        words[DEPTH] = 2 if table[SIZE] == table[LIMIT] else words[DEPTH]
    elif op == Op.OFFER:
        has_room = tables.offer(table, registers, int64s_at(words, a), count)
    else:
        tables.sort(table)
    return RUNNING if has_room else NO_ROOM


@helper
def _parts(instruction: Int64s) -> tuple[int, int, int, int, int, int, int]:
    op, out, a, b, c, d, e = instruction
    return op, out, a, b, c, d, e
