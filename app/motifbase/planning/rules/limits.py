"""A step that knows how few of its rows are wanted can go for the first ones."""

from dataclasses import replace

from motifbase.model.queries.plan import Extend, Limit, Match, Project, Skip, Sort
from motifbase.model.queries.step import Plan
from motifbase.planning.rules.rule import Rule, Site


def limit_follows_match(site: Site) -> bool:
    """A match that runs once for each batch of rows cannot tell how many the others gave."""
    if not isinstance(match := site.step, Match) or match.by_member:
        return False
    return match.limit is None and site.is_source and _most_rows(site) is not None


def limit_follows_sort(site: Site) -> bool:
    return isinstance(site.step, Sort) and site.step.limit is None and _most_rows(site) is not None


def _most_rows(site: Site) -> int | None:
    skipped = 0
    for step in site.steps[1:]:
        if isinstance(step, Limit):
            return skipped + step.count
        if isinstance(step, Skip):
            skipped += step.count
        elif not isinstance(step, Extend | Project):
            break
    return None


def _push_limit(site: Site) -> Plan:
    rest = site.steps[2:] if isinstance(site.steps[1], Limit) else site.steps[1:]
    return replace(site.step, limit=_most_rows(site)), *rest


PUSH_LIMIT = Rule("push_limit", limit_follows_match, _push_limit)
TOP_ROWS = Rule("top_rows", limit_follows_sort, _push_limit)
