import pyarrow as pa

from motifbase.assembly.interning import Interner
from tests.strategies import seeded_random


def test_numbers_follow_first_appearance_across_batches_and_growth():
    rng = seeded_random(1)
    words = ["".join(rng.choices("ab\x01ÿ", k=rng.randrange(20))) for _ in range(30_000)]
    words += ["".join(rng.choices("0009/:", [9, 9, 9, 9, 1, 1], k=rng.randrange(6, 22))) for _ in range(10_000)]
    interner, expected = Interner(), {}
    for size in (0, 1, 10, 1000, 150_000, 7):
        batch = rng.choices([*words, None], k=size)
        numbers = interner.numbers(pa.array(["skipped", *batch], pa.string())[1:])
        assert numbers.tolist() == [-1 if word is None else expected.setdefault(word, len(expected)) for word in batch]
    assert interner.texts().to_pylist() == list(expected)


def test_dictionaries_contribute_only_the_entries_in_use():
    interner = Interner()
    first, second = pa.array(["a", "b", "c", "d"]), pa.array(["d", "x", "b", "y"])
    for indices, dictionary, expected in [
        ([3, 1, 3], first, [0, 1, 0]),
        ([1, None, 0], first, [1, -1, 2]),
        ([0, 3], second, [0, 3]),
        ([0], first[1:], [1]),
    ]:
        array = pa.DictionaryArray.from_arrays(pa.array(indices, pa.int32()), dictionary)
        assert interner.numbers(array).tolist() == expected
    assert interner.texts().to_pylist() == ["d", "b", "a", "y"]


def test_the_uses_of_an_entry_may_add_up_to_more_than_a_string_array_holds():
    interner, title = Interner(), "t" * 1_000_000
    numbers = interner.numbers(pa.DictionaryArray.from_arrays([1] * 2200 + [0], ["short", title]))
    assert (numbers.tolist(), interner.texts().to_pylist()) == ([0] * 2200 + [1], [title, "short"])
