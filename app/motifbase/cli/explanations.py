"""The answer of /explain, for people."""

from collections.abc import Iterator, Sequence
from typing import Any

from motifbase.cli import output
from motifbase.client import Explanation


def _orderings(pairs: Sequence[Sequence[str]] | None) -> str:
    return ", ".join(f"{lower} < {higher}" for lower, higher in pairs or ())


def _facts(explanation: Explanation) -> Iterator[tuple[str, Any]]:
    for name in ("algorithm", "storage"):
        yield name.capitalize(), f"{explanation[name]}. {explanation.reasons[name]}"
    yield "Plan", " → ".join(explanation.get("plan", ()))
    yield "Rules", ", ".join(explanation.get("rules", ()))
    yield "Steps", " ".join(explanation.steps)
    yield "Candidates", explanation.candidates
    yield "Automorphisms", explanation.automorphisms
    yield "Symmetry breaking", explanation.symmetry
    if explanation.partition:
        classes = " ".join(f"{{{', '.join(members)}}}" for members in explanation.partition)
        proof = "the best" if explanation["optimal"] else "maybe not the best"
        yield "Partition", f"{classes} cuts the work by {explanation['score']} ({proof})"
    yield "Constraints", _orderings(explanation.constraints)
    yield "Checked last", _orderings(explanation.final_constraints)
    for technique in explanation.techniques:
        yield "Technique", technique
    yield "Estimate", explanation.estimate
    for term in explanation.decomposition or ():
        yield "Term", term
    for path in explanation.paths or ():
        candidates = output.counted(path["candidates"], "candidate")
        yield "Path", f"{', '.join(path['vertices'])} ({path['kind']}, {candidates})"


def print_explanation(explanation: Explanation) -> None:
    if explanation.status != "complete":
        return
    output.facts(_facts(explanation))
    if sql := explanation.sql:
        output.say(f"\n{sql['statement']}")
        for number, value in enumerate(sql["parameters"], 1):
            output.say(f"  ${number} = {output.json_text(value)}")
        output.say("\n".join(["", *sql["plan"]]))
