"""A matcher that knows how few embeddings are wanted can go for the first ones."""

from dataclasses import replace

from motifbase.model.plan import Limit, Match, Plan
from motifbase.planning.rules.rule import Rule


def limit_follows_match(steps: Plan) -> bool:
    match steps:
        case Match(limit=None), Limit(), *_:
            return True
    return False


def _push_limit(steps: Plan) -> Plan:
    match, limit, *rest = steps
    assert isinstance(match, Match) and isinstance(limit, Limit)
    return replace(match, limit=limit.count), *rest


PUSH_LIMIT = Rule("push_limit", limit_follows_match, _push_limit)
