"""Steps hold expressions, and an expression may hold a plan. So both know these, and plan.py has the kinds of step."""


class Step:
    pass


Plan = tuple[Step, ...]
