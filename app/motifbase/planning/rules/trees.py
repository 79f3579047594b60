"""The parts of a pattern that hang from the rest like branches are counted apart from it."""

from collections.abc import Sequence
from dataclasses import replace

from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.model.queries.plan import Match
from motifbase.model.queries.step import Plan
from motifbase.planning.rules.rule import Rule, Site
from motifbase.planning.rules.weighing import Choice, counted_choices, steps_without, wanted_without
from motifbase.planning.steps import CountTree

# Of the vertices
_LARGE_SHARE = 1 / 8


def branches_are_only_counted(site: Site) -> bool:
    """Near a pin the matcher has little to do. A count of the whole graph, or by one vertex, is decomposed whole."""
    match = site.step
    if not (isinstance(match, Match) and match.in_clause and match.mode == "homomorphism"):
        return False
    if match.algorithm != "auto" or any(vertex.pins is not None for vertex in match.pattern.vertices):
        return False
    wanted = wanted_without(site, counted_choices(site))
    if site.is_source and sum(vertex.name in wanted.names for vertex in match.pattern.vertices) <= 1:
        return False
    if not site.facts.info.in_memory and _choices(site) and not _reaches_far(site):
        # To weigh choices it reads all edges first, and only a copy in memory keeps what that shows.
        return False
    return wanted.summed and wanted.repeats and bool(_branches(site))


def _reaches_far(site: Site) -> bool:
    if site.is_source:
        return not any(vertex.where for vertex in site.step.pattern.vertices)
    return site.rows >= _LARGE_SHARE * site.facts.statistics.count(False, None)


def _choices(site: Site) -> list[Choice]:
    """Those that a tree can weigh."""
    return [choice for choice in counted_choices(site) if len(choice.ends) == 2]


def _branches(site: Site) -> dict[int, list[int]]:
    """For each vertex that stays, those that hang from it."""
    match, vertices = site.step, site.step.pattern.vertices
    joined = [{edge.source, edge.target} for edge in match.pattern.edges]
    ties = [*joined, *({edge.source, edge.target} for edge in match.pattern.absent), *map(set, match.different)]
    tied = {u: {w for tie in ties if u in tie for w in tie} - {u} for u in range(len(vertices))}
    wanted = wanted_without(site, _choices(site))
    free = {u for u, vertex in enumerate(vertices) if vertex.name not in wanted.names and u not in match.bound}
    branches: dict[int, list[int]] = {}
    while leaves := [u for u in free & tied.keys() if len(tied[u]) == 1 and {u, *tied[u]} in joined]:
        # A condition may leave few roots, and then little of the graph is visited.
        leaf = min(leaves, key=lambda u: (bool(vertices[u].where), len(branches.get(u, ())), u))
        [parent] = tied.pop(leaf)
        tied[parent].remove(leaf)
        branches.setdefault(parent, []).extend([leaf, *branches.pop(leaf, ())])
    return branches


def _part(match: Match, positions: Sequence[int], bare_root: bool = False) -> Match:
    """With `bare_root`, nothing is asked of the first vertex itself."""
    place = {u: position for position, u in enumerate(positions)}

    def among(edges: tuple[PatternEdge, ...]) -> dict[int, PatternEdge]:
        """By their positions in the match."""
        within = ((i, edge) for i, edge in enumerate(edges) if edge.source in place and edge.target in place)
        moved = ((i, replace(edge, source=place[edge.source], target=place[edge.target])) for i, edge in within)
        return {i: edge for i, edge in moved if edge.source or edge.target or not bare_root}

    first, *others = (match.pattern.vertices[u] for u in positions)
    vertices, edges = (PatternVertex(first.name) if bare_root else first, *others), among(match.pattern.edges)
    return replace(
        match,
        pattern=Pattern(vertices, tuple(edges.values()), tuple(among(match.pattern.absent).values())),
        bound=(0,) if bare_root else tuple(place[u] for u in match.bound),
        different=frozenset((place[u], place[w]) for u, w in match.different if u in place and w in place),
        bundles=tuple(tuple(map(list(edges).index, bundle)) for bundle in match.bundles if bundle[0] in edges),
    )


def _count_branches(site: Site) -> Plan:
    match, branches = site.step, _branches(site)
    hanging = {u for members in branches.values() for u in members}
    weighed = [each for each in _choices(site) if any(match.pattern.vertices[u].name in each.ends for u in hanging)]
    match = replace(match, bundles=tuple(choice.edges for choice in weighed))
    core = _part(match, [u for u in range(len(match.pattern.vertices)) if u not in hanging])
    trees = [_part(match, [root, *members], bare_root=True) for root, members in branches.items()]
    # Several vertices of a collection must still prove to share a member.
    is_tied = site.facts.info.is_collection and len(core.pattern.vertices) > 1
    is_settled = core.bound and not (core.pattern.edges or core.pattern.absent or is_tied)
    counts = (CountTree(tree.pattern.vertices[0].name, tree) for tree in trees)
    return *[core] * (not is_settled), *counts, *steps_without(site, weighed)


COUNT_TREES = Rule("count_trees", branches_are_only_counted, _count_branches)
