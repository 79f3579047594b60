from itertools import chain

import pytest

from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.pieces import checked, in_pieces


@pytest.mark.parametrize("length", [0, 1, 2047, 2048, 2049, 4096, 10_000])
def test_every_item_comes_once_in_at_least_one_piece(length):
    items = list(range(length))
    pieces = list(in_pieces(items))
    assert pieces and max(map(len, pieces)) <= 2048
    assert list(chain(*pieces)) == list(checked(items, None)) == list(checked(iter(items), Deadline())) == items
    with pytest.raises(TimedOut):
        list(checked(items, Deadline(0)))
