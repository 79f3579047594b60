"""How one Match step is searched: by which matcher, and with what use of the pattern's symmetries."""

import hashlib
import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from motifbase.matching.matcher import Matcher
from motifbase.model.arrays import Int32s
from motifbase.model.blocking import may_block
from motifbase.model.queries.interior import pattern_interior
from motifbase.model.queries.query import SymmetryLevel
from motifbase.planning.prepared import Symmetries
from motifbase.symmetry.constraints import SymmetryConstraints, break_symmetry


class SymmetryUse(NamedTuple):
    """The constraints under which a matcher searches, and how its mappings become the results."""

    constraints: SymmetryConstraints
    # When counting: results for each mapping
    weight: Fraction = Fraction(1)
    # When listing: each mapping that meets `constraints.after` is reported once for each of these
    permutations: Int32s | None = None


class MatchPlan:
    """The planner fills it in. Threads then share it."""

    def __init__(self, matcher: Matcher, reason: str, symmetries: Symmetries | None = None) -> None:
        """`symmetries` are those that other runs of the same match have found."""
        self._symmetries = {} if symmetries is None else symmetries
        self.matcher, self.problem, self.match, self.reason = matcher, matcher.problem, matcher.problem.match, reason
        self.use = SymmetryUse(SymmetryConstraints(matcher.order))
        # The rule that chose `use`
        self.rule: str | None = None

    @cached_property
    def symmetry(self) -> SymmetryConstraints:
        """At the level that the query asks for, whether or not the search has a use for them."""
        return self.symmetry_at(self.match.symmetry)

    def symmetry_at(self, level: SymmetryLevel) -> SymmetryConstraints:
        order = tuple(self.matcher.order)
        if (known := self._symmetries.get(level)) is None or known[0] != order:
            known = self._symmetries[level] = order, self._find_symmetry(level)
        return known[1]

    def _find_symmetry(self, level: SymmetryLevel) -> SymmetryConstraints:
        may_block()
        pattern, directed, marked = self.match.pattern, self.problem.host.info.directed, []
        if self.match.mode == "inscribed":
            marked = np.flatnonzero(pattern_interior(pattern, directed)[0]).tolist()
        if fixed := {*self.match.bound, *self.match.kept}:
            # No symmetry may move these, and none moves a pinned vertex.
            pinned = (replace(v, host_id=f"\0{u}") if u in fixed else v for u, v in enumerate(pattern.vertices))
            pattern = replace(pattern, vertices=tuple(pinned))
        given = self.match.partition if level == "exploratory" else None
        return break_symmetry(pattern, directed, self.matcher.order, level, self.problem.deadline, marked, given)

    def one_of_each_class(self, constraints: SymmetryConstraints) -> SymmetryUse:
        """What `distinct` means, however many of the constraints the search itself applies."""
        if self.match.counting:
            return SymmetryUse(constraints, weight=Fraction(constraints.factor, constraints.automorphisms))
        identity = np.arange(len(self.matcher.order), dtype=np.int32)[np.newaxis]
        return SymmetryUse(constraints, permutations=identity if constraints.after else None)

    @property
    def enough(self) -> int | None:
        """What its searches must count between them to reach the limit."""
        if self.match.limit is None or self.matcher.adds_signed_terms:
            return None
        return math.ceil(self.match.limit / self.use.weight)

    @property
    def most_mappings(self) -> int | None:
        """Where whole mappings are filtered, there is no telling how many it takes to reach the limit."""
        return None if self.use.constraints.after and not self.match.counting else self.enough

    def mappings(self, counted: int) -> int:
        """As `results`, before symmetry multiplies or thins them. A formula may count far past the limit."""
        total, limit = self.matcher.total(counted), self.match.limit
        return total if limit is None else min(total, math.ceil(limit / self.use.weight))

    def results(self, counted: int) -> int:
        """The results that the sum of its searches' counts stands for: exact at the end, a lower bound before."""
        results = self.matcher.total(counted) * self.use.weight.numerator // self.use.weight.denominator
        return results if self.match.limit is None else min(results, self.match.limit)

    def fingerprint(self) -> str:
        """Equal for two plans whose shards stand for the same results. Jobs store it, so its form is released."""
        info, matcher, (constraints, weight, permutations) = self.problem.host.info, self.matcher, self.use
        layout = matcher.root_layout()
        parts: list[object] = [info.key, info.version, info.updated_at and info.updated_at.timestamp()]
        parts += [matcher.name, matcher.roots, [int(u) for u in matcher.order]]
        parts += [np.array(pairs).tolist() for pairs in (constraints.during, constraints.after)]
        parts += [hex(weight.numerator), hex(weight.denominator), layout.blocks]
        digest = hashlib.sha256(repr(parts).encode())
        digest.update(layout.first_candidates)
        digest.update(b"-" if permutations is None else permutations.tobytes())
        return digest.hexdigest()
