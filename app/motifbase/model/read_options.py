"""The modes and algorithms that a read query may ask for."""

from typing import Literal

ReadMode = Literal["monomorphism", "induced", "homomorphism"]
ReadAlgorithm = Literal["auto", "plan", "vf2", "ullmann", "sql"]
