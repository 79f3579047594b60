"""Random numbers for kernels: Steele, Lea and Flood's SplitMix64, whose state is one word."""

from typing import Any

import numpy as np

from motifbase.kernels.compilation import helper
from motifbase.model.arrays import Words


def new_dice(*seeds: int) -> Words:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).view(np.uint64)


@helper
def scrambled(word: Any) -> Any:
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@helper
def uniform(dice: Words) -> Any:
    """From 0 up to 1."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(scrambled(dice[0]) >> np.uint64(11)) / 2.0**53
