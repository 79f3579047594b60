"""Shortest paths, and the ends of paths, are found without listing trails."""

from motifbase.planning.rules.rule import Rule, Site
from motifbase.planning.steps import Expand


def any_shortest_path_will_do(site: Site) -> bool:
    return _has_no_memory(site) and bool(site.step.shortest) and not site.step.where


def only_the_ends_are_wanted(site: Site) -> bool:
    if not _has_no_memory(site) or site.step.shortest:
        return False
    return site.step.name not in site.wanted.names and not site.wanted.repeats


def _has_no_memory(site: Site) -> bool:
    """Whether an edge may be taken depends on that edge and its end alone, and a shortest walk is long enough."""
    step = site.step
    return isinstance(step, Expand) and step.least <= 1 and not (step.avoid or step.each_edge)


SHORTEST_BY_BREADTH = Rule(
    "shortest_by_breadth", any_shortest_path_will_do, lambda site: site.changed(breadth_first=True)
)
REACH_BY_BREADTH = Rule("reach_by_breadth", only_the_ends_are_wanted, lambda site: site.changed(breadth_first=True))
