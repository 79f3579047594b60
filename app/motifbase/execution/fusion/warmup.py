"""Loads the kernels. One of them runs every program."""

import numpy as np

from motifbase.execution.fusion.kernels import machine, tables
from motifbase.execution.fusion.kernels.instructions import OPERANDS, TABLE_WORDS, Op


def compile_kernels() -> None:
    words = np.zeros(TABLE_WORDS, np.int64)
    tables.find_slots(words, 0, 0)
    machine.run(np.full((1, 1 + OPERANDS), Op.STOP.value), np.array([0, 1, 0, 0]), np.zeros((1, 1), np.int64), words, 1)
