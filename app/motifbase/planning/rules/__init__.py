"""Every shortcut that the planner may take. None changes an answer."""

from motifbase.planning.rules import counting, limits, symmetry

# Each in turn is offered every tail of the plan, and gives the steps that replace it.
PLAN_RULES = (limits.PUSH_LIMIT, counting.COUNT_IN_MATCHER, counting.COUNT_BY_FORMULA)
# The first that applies decides what a match does with its pattern's symmetries.
SYMMETRY_RULES = (
    symmetry.BREAK_SYMMETRY,
    symmetry.MULTIPLY_COUNT,
    symmetry.PERMUTE_EMBEDDINGS,
    symmetry.ANY_OF_A_CLASS,
)

RULE_NAMES = tuple(rule.name for rules in (PLAN_RULES, SYMMETRY_RULES) for rule in rules)
