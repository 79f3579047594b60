import pytest

from motifbase.model.errors import Busy, TooLarge
from motifbase.model.limits import MIB
from motifbase.model.memory import Account, MemoryPool, usable_memory


def reserve(account, mebibytes):
    return account.reserve("This", "ask for less", mebibytes * MIB)


def test_all_that_a_search_holds_counts_together_for_as_long_as_it_is_kept():
    account = Account(pool := MemoryPool(10 * MIB, 100 * MIB))
    first, second = reserve(account, 4), reserve(account, 4)
    account.hold("That", "ask for less", 2 * MIB)
    account.hold("That", "ask for less", MIB)
    with pytest.raises(TooLarge) as refusal:
        second.grow(1)
    assert refusal.value.code == "search_memory"
    assert refusal.value.detail == (
        "This needs more memory than MOTIFBASE_MAX_SEARCH_BYTES (10,485,760) allows. "
        "Raise the setting, or ask for less."
    )
    del first
    assert (account.used, account.peak, pool.used) == (6 * MIB, 10 * MIB, 6 * MIB)
    account.close()
    second.resize(0)
    assert pool.used == 0


def test_one_search_gives_way_when_all_together_have_too_much():
    pool = MemoryPool(60 * MIB, 100 * MIB)
    one, other = reserve(Account(pool), 50), reserve(Account(pool), 50)
    with pytest.raises(Busy, match="MOTIFBASE_MAX_TOTAL_SEARCH_BYTES"):
        one.grow(1)
    other.grow(10 * MIB)
    # Its other threads find it so too.
    with pytest.raises(Busy):
        one.grow(1)
    assert pool.used == 60 * MIB


def test_a_light_search_is_not_turned_away():
    pool = MemoryPool(100 * MIB, 100 * MIB)
    with reserve(Account(pool), 100), reserve(Account(pool), 1):
        assert pool.used == 101 * MIB


def test_what_could_never_fit_is_not_told_to_try_again():
    with pytest.raises(TooLarge, match="MOTIFBASE_MAX_TOTAL_SEARCH_BYTES"):
        reserve(Account(MemoryPool(100 * MIB, 10 * MIB)), 11)


def test_by_default_all_searches_have_half_of_the_memory():
    assert MemoryPool(MIB).total == usable_memory() // 2
