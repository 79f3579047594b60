"""Every shortcut that the planner may take. None changes an answer."""

from collections.abc import Sequence

from motifbase.planning.rules import (
    anchors,
    conditions,
    counting,
    edges,
    limits,
    matchers,
    members,
    merging,
    minima,
    paths,
    symmetry,
    trees,
    weighing,
)
from motifbase.planning.rules.rule import Rule

# Each in turn is offered every place in a plan: these while MATCH clauses are whole,
CLAUSE_RULES = (
    limits.TOP_ROWS,
    limits.SHORTLIST,
    counting.COUNT_ROWS,
    counting.COUNT_FOUND,
    minima.MINIMA_FIRST,
    merging.MERGE_MATCHES,
    paths.SEE_THROUGH_NAMES,
    conditions.PUSH_CONDITIONS,
    anchors.LOOK_UP_VERTICES,
    anchors.FILTER_FIRST,
    paths.UNROLL_PATHS,
    paths.JOIN_LEGS,
    paths.PRUNE_LEGS,
    anchors.FOLLOW_EDGES,
    edges.NO_PARALLEL_EDGES,
    edges.NO_MUTUAL_EDGES,
    edges.SEPARATE_EDGES,
    edges.SPLIT_CASES,
    members.TIE_PARTS,
)
# and these once they are steps.
STEP_RULES = (
    edges.SKIP_EDGES,
    trees.COUNT_TREES,
    edges.VERTICES_DIFFER,
    paths.MEASURE_PATHS,
    paths.PRUNE_BY_SUM,
    paths.FEWEST_PATHS,
    paths.CHEAPEST_PATHS,
    paths.SEARCH_TOGETHER,
    limits.PUSH_LIMIT,
    counting.COUNT_IN_MATCHER,
    counting.FIRST_IS_ENOUGH,
    weighing.WEIGH_EDGES,
    counting.COUNT_BY_FORMULA,
    members.SCREEN_MEMBERS,
)
# The first that applies decides what a match does with its pattern's symmetries.
SYMMETRY_RULES = (
    symmetry.BREAK_SYMMETRY,
    symmetry.MULTIPLY_COUNT,
    symmetry.PERMUTE_EMBEDDINGS,
    symmetry.ANY_OF_A_CLASS,
)

# Under `auto`, each in turn may replace the plan matcher.
MATCHER_RULES = (
    matchers.NARROW_BY_STRUCTURE,
    matchers.COUNT_BY_DECOMPOSITION,
    matchers.COUNT_BY_COMPONENTS,
    matchers.RACE_MATCHERS,
)
_ALL_RULES: tuple[Sequence[Rule], ...] = CLAUSE_RULES, STEP_RULES, SYMMETRY_RULES, MATCHER_RULES
RULE_NAMES = tuple(rule.name for rules in _ALL_RULES for rule in rules)
# No rules of the plan, but switched off like them: typed columns are evaluated as whole arrays, a read query's first
# steps run as one program, and a search is first tried with next to no planning.
VECTORIZE, FUSE, QUICK_START = "vectorize", "fuse", "quick_start"
SWITCHES = (*RULE_NAMES, VECTORIZE, FUSE, QUICK_START)
