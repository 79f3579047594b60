"""The answer of /explain, for people."""

from motifbase.cli import output
from motifbase.client import Explanation


def print_explanation(explanation: Explanation) -> None:
    output.facts((name.replace("_", " ").capitalize(), value) for name, value in explanation.items())
