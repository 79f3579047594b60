"""A census, for people."""

from collections.abc import Mapping
from typing import Any

from motifbase.cli import output


def print_census(census: Mapping[str, Any]) -> None:
    """A shape is written as a pattern, which `match` takes as it stands."""
    arrow, figures = "-->" if census["directed"] else "--", ["mean", "deviation", "z"] * ("samples" in census)
    estimates = ["estimate", "low", "high"] * ("estimate" in census["motifs"][0])
    cells = [
        (
            " ".join(filter(None, (motif.get("triad"), motif["name"]))),
            *(motif[name] for name in ("count", *estimates)),
            *(None if motif[name] is None else f"{motif[name]:,.1f}" for name in figures),
            ", ".join(f"({'abcde'[u]}){arrow}({'abcde'[w]})" for u, w in motif["edges"]),
        )
        for motif in census["motifs"]
    ]
    headers = [">At least" if census["status"] == "estimate" else ">Count"]
    output.table(["Shape", *headers, *(f">{name.capitalize()}" for name in estimates + figures), "Pattern"], cells)
