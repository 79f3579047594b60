"""Rows that are only counted need not be built, and their last vertices need not be visited."""

from dataclasses import replace

from motifbase.model.plan import Count, Match, Plan
from motifbase.planning.rules.rule import Rule


def rows_are_only_counted(steps: Plan) -> bool:
    match steps:
        case Match(), Count(), *_:
            return True
    return False


def matcher_counts(steps: Plan) -> bool:
    return isinstance(steps[0], Match) and steps[0].counting


def _count_in_matcher(steps: Plan) -> Plan:
    assert isinstance(steps[0], Match)
    return replace(steps[0], counting=True), *steps[1:]


def _count_by_formula(steps: Plan) -> Plan:
    assert isinstance(steps[0], Match)
    return replace(steps[0], by_formula=True), *steps[1:]


COUNT_IN_MATCHER = Rule("count_in_matcher", rows_are_only_counted, _count_in_matcher)
COUNT_BY_FORMULA = Rule("count_by_formula", matcher_counts, _count_by_formula)
