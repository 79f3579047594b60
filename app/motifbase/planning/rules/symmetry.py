"""A search need visit only one mapping of each class that the pattern's symmetries relate."""

from fractions import Fraction

from motifbase.planning.match_plan import MatchPlan, SymmetryUse
from motifbase.planning.rules.rule import Rule

# Up to this many symmetries, it pays to find one embedding of each class and permute its columns.
_MOST_LISTED_SYMMETRIES = 720


def symmetry_saves_work(plan: MatchPlan) -> bool:
    """In a homomorphism, classes differ in size. And a few embeddings are found sooner than the symmetries are."""
    problem, matcher = plan.problem, plan.matcher
    if problem.match.distinct or problem.match.symmetry == "none" or not problem.constraints.injective:
        return False
    worth_a_look = (matcher.refutes or problem.exhaustive) and not matcher.sees_no_symmetry
    return worth_a_look and plan.symmetry.automorphisms > 1


def wants_one_of_each_class(plan: MatchPlan) -> bool:
    return plan.match.distinct and bool(plan.symmetry.during)


def counts_whole_classes(plan: MatchPlan) -> bool:
    return plan.match.counting and symmetry_saves_work(plan)


def lists_small_classes(plan: MatchPlan) -> bool:
    listing = not (plan.match.counting or plan.match.bound) and symmetry_saves_work(plan)
    return listing and plan.symmetry.automorphisms <= _MOST_LISTED_SYMMETRIES


def wants_any_embedding(plan: MatchPlan) -> bool:
    return not plan.match.counting and plan.match.limit == 1 and symmetry_saves_work(plan)


def _break_symmetry(plan: MatchPlan) -> SymmetryUse:
    return plan.one_of_each_class(plan.symmetry)


def _multiply_count(plan: MatchPlan) -> SymmetryUse:
    return SymmetryUse(plan.symmetry, weight=Fraction(plan.symmetry.factor))


def _permute_embeddings(plan: MatchPlan) -> SymmetryUse:
    return SymmetryUse(plan.symmetry, permutations=plan.symmetry.members())


def _any_of_a_class(plan: MatchPlan) -> SymmetryUse:
    return SymmetryUse(plan.symmetry)


BREAK_SYMMETRY = Rule("break_symmetry", wants_one_of_each_class, _break_symmetry)
MULTIPLY_COUNT = Rule("multiply_count", counts_whole_classes, _multiply_count)
PERMUTE_EMBEDDINGS = Rule("permute_embeddings", lists_small_classes, _permute_embeddings)
ANY_OF_A_CLASS = Rule("any_of_a_class", wants_any_embedding, _any_of_a_class)
