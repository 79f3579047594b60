"""From a pattern with its options to a statement."""

from collections.abc import Sequence
from itertools import compress

from motifbase.model.labels import names_in
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.model.queries.plan import Count, Limit, Match, Project
from motifbase.model.queries.query import MEMBER_COLUMNS, Query
from motifbase.model.queries.statement import Name, NameKind, Reads, Statement, Use
from motifbase.model.queries.step import Step
from motifbase.model.value_sorts import sort_tested_by


def bind_pattern(query: Query, counting: bool = False) -> Statement:
    how = query.algorithm, query.symmetry, query.order, query.partition, query.by_member
    match, columns = Match(query.pattern, query.mode, query.distinct, *how), query.columns
    limit = () if query.limit is None else (Limit(query.limit),)
    result: Step = Count() if counting else Project(columns.names)
    if query.by_member:
        result = Project((*MEMBER_COLUMNS, *(columns.names if query.projection else ())))
    reads = reads_of(query.pattern, whole_elements=columns.detailed and not counting)
    return Statement((match, *limit, result), columns, reads, query.algorithm, query.limit)


def reads_of(pattern: Pattern, whole_elements: bool = False) -> Reads:
    # An embedding proves a name, unless that is one of several choices or belongs to an absent edge.
    named: dict[Name, bool] = {}
    uses: dict[Use, bool] = {}
    for vertex in pattern.vertices:
        if pins := vertex.pins:
            named |= {("vertex id", id): len(pins) == 1 for id in pins}
    parts: tuple[tuple[Sequence[PatternVertex | PatternEdge], NameKind, NameKind, bool], ...] = (
        (pattern.absent, "edge label", "edge property", False),
        (pattern.edges, "edge label", "edge property", True),
        (pattern.vertices, "vertex label", "vertex property", True),
    )
    for elements, label_kind, property_kind, is_met in parts:
        for element in elements:
            if type(label := element.label) is str:
                named[label_kind, label] = is_met
            elif label is not None:
                named |= {(label_kind, name): False for name in names_in(label)}
            for condition in element.where:
                named[property_kind, condition.property] = is_met
                uses[Use(property_kind, condition.property, label, sort_tested_by(condition))] = is_met
    of_vertices = frozenset(use.name for use in uses if use.kind == "vertex property")
    of_edges = frozenset(use.name for use in uses if use.kind == "edge property")
    proven = frozenset[Name | Use](compress((*named, *uses), (*named.values(), *uses.values())))
    return Reads(of_vertices, of_edges, whole_elements, frozenset(named), frozenset(uses), proven)
