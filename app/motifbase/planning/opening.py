"""The first plan of a statement that is one pattern. It takes no rules, since most searches are over sooner."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from motifbase.graph.host import Host
from motifbase.model.queries.plan import Count
from motifbase.model.queries.statement import Statement
from motifbase.planning.facts import Traits
from motifbase.planning.prepared import PreparedMatch

_openings = WeakKeyDictionary[Statement, dict[Traits, PreparedMatch]]()


def opening_of(statement: Statement, host: Host) -> tuple[PreparedMatch, bool]:
    """The statement's match with the steps after it folded in, and whether an earlier run made that."""
    openings, traits = _openings.setdefault(statement, {}), Traits.of(host)
    if known := openings.get(traits):
        return known, True
    whole = replace(statement.match, limit=statement.limit, counting=type(statement.plan[-1]) is Count)
    return openings.setdefault(traits, PreparedMatch(whole)), False
