"""scripts/benchmark [TOPIC...] [OPTIONS]: those benchmarks or, without a topic, each in turn.

scripts/benchmark --against COMMIT [TOPIC...]: motifs, labelled, streaming or importing, beside another commit.
"""

import importlib
import sys
from itertools import takewhile

from scripts.benchmarks.harness import WHOLE_RUN

TOPICS = (
    "motifs",
    "links",
    "threads",
    "questions",
    "everyday",
    "paths",
    "roads",
    "measures",
    "lsqb",
    "labelled",
    "tiny",
    "first",
    "streaming",
    "counting",
    "orbits",
    "estimates",
    "collection",
    "stalls",
    "hard",
    "symmetry",
    "importing",
    "spilling",
    "mediawiki",
    "wikipedia",
    "similarity",
    "library",
    "study",
    "edits",
    "watches",
    "following",
    "load",
    "mapping",
    "sizing",
    "chart",
)


def main(arguments: list[str]) -> None:
    if any(argument.partition("=")[0] == "--against" for argument in arguments):
        topics = ["against"]
    elif topics := list(takewhile(TOPICS.__contains__, arguments)):
        arguments = arguments[len(topics) :]
    elif set(arguments) <= {"--quick"}:
        topics = list(TOPICS)
    else:
        raise SystemExit(f"{__doc__}\nTopics: {', '.join(TOPICS)}. Each takes --help and --quick.")
    with WHOLE_RUN:
        for topic in topics:
            print(f"\n## {topic}", flush=True)
            importlib.import_module(f"scripts.benchmarks.{topic}").main(arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
