"""What whoever runs a query lets the planner use."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from motifbase.counting.components.matcher import ComponentsMatcher
from motifbase.counting.decomposition.matcher import DecompositionMatcher
from motifbase.counting.sampling.matcher import SamplingMatcher
from motifbase.matching.matcher import Matcher
from motifbase.matching.paths.matcher import PathsMatcher
from motifbase.matching.plan.matcher import PlanMatcher
from motifbase.matching.problem import Resources
from motifbase.matching.ullmann.matcher import UllmannMatcher
from motifbase.matching.vf2.matcher import Vf2Matcher

_BUILT_IN: tuple[type[Matcher], ...] = (
    PlanMatcher,
    Vf2Matcher,
    UllmannMatcher,
    PathsMatcher,
    DecompositionMatcher,
    ComponentsMatcher,
    SamplingMatcher,
)
MATCHERS = {matcher.name: matcher for matcher in _BUILT_IN}


@dataclass(frozen=True)
class PlanningOptions:
    resources: Resources = field(default_factory=Resources)
    # By name. Whoever has a database adds the one that runs there.
    matchers: Mapping[str, type[Matcher]] = field(default_factory=lambda: MATCHERS)
    disabled_rules: frozenset[str] = frozenset()
