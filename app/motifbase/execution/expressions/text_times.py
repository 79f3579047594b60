"""Compares whole columns of ISO 8601 text with dates. Arrow reads the usual forms, and Python the few others."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.execution import columns
from motifbase.execution.expressions.functions.temporal import read_like
from motifbase.model.queries.temporal import Date, Instant

# Only years whose nanoseconds fit in 64 bits
_DAY = r"^(1[7-9]\d\d|2[01]\d\d)-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])"
_CLOCK = r"[T ]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,9})?)?"
_FORMS = {
    rf"{_DAY}{_CLOCK}(Z|[+-](0\d|1[0-7])(:?[0-5]\d)?)$": pa.timestamp("ns", "UTC"),
    rf"{_DAY}({_CLOCK})?$": pa.timestamp("ns"),
}
# Instants beyond these stand in the columns as these.
_EARLIEST, _LATEST = -(1 << 63), (1 << 63) - 1
# Python reads at most so many different texts at once, since it cannot pause here.
_MOST_UNUSUAL = 1024


def compared(function: str, texts: pa.Array, instant: Instant) -> pa.Array | None:
    """By that function of Arrow's. Text that is no date differs from it, and has no order with it."""
    if not _fits(instant) or (epochs := _epochs(texts)) is None:
        return None
    verdicts = pc.call_function(function, [epochs, pa.scalar(instant.epoch, pa.int64())])
    if function in ("equal", "not_equal") and epochs.null_count > texts.null_count:
        return pa.array(columns.to_numpy(verdicts, function == "not_equal"), mask=columns.nulls(texts))
    return verdicts


def are_among(texts: pa.Array, instants: Sequence[Instant]) -> np.ndarray | None:
    if not all(map(_fits, instants)) or (epochs := _epochs(texts)) is None:
        return None
    return columns.to_numpy(pc.is_in(epochs, pa.array([instant.epoch for instant in instants], pa.int64())))


def _fits(instant: Instant) -> bool:
    return _EARLIEST < instant.epoch < _LATEST


def _epochs(texts: pa.Array) -> pa.Array | None:
    """Null for what is no date. Raises ArrowInvalid for a day such as February 30."""
    epochs, unread = np.zeros(len(texts), np.int64), ~columns.nulls(texts)
    for pattern, kind in _FORMS.items():
        if unread.any():
            fits = columns.to_numpy(pc.match_substring_regex(texts, pattern))
            epochs[fits] = (texts if fits.all() else texts.filter(fits)).cast(kind).cast(pa.int64()).to_numpy()
            unread &= ~fits
    missing = columns.nulls(texts) | unread
    if unread.any():
        # Every date begins with its year.
        unread &= columns.to_numpy(pc.match_substring_regex(texts, r"^\d{4}"))
        entries, places = columns.distinct(texts.filter(unread))
        if len(entries) > _MOST_UNUSUAL:
            return None
        read = [read_like(text, Date) for text in entries.to_pylist()]
        known = [min(max(each.epoch, _EARLIEST), _LATEST) if isinstance(each, Instant) else 0 for each in read]
        epochs[unread] = np.array(known, np.int64)[places]
        missing[unread] = np.array([each is None for each in read], np.bool_)[places]
    return pa.array(epochs, mask=missing if missing.any() else None)
