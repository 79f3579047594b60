"""Redraws docs/performance.svg from the first table of docs/performance.md."""

import re

from scripts.benchmarks.harness import ROOT

_ROW = re.compile(r"^\| ([^|]+) \| ([\d.,]+)× \| ([\d.,]+)×[^|]*\|$", re.MULTILINE)


def main(arguments: list[str]) -> None:
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rows = _ROW.findall((ROOT / "docs/performance.md").read_text().split("\n## ")[1])[::-1]
    names = [row[0].replace("`", "") for row in rows]
    targets, measured = ([float(row[column].replace(",", "")) for row in rows] for column in (1, 2))
    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "motifbase", "font.size": 9})
    figure = Figure((9, 0.34 * len(rows) + 0.9), layout="constrained")
    axes = figure.subplots()
    colours = ["#4f46e5" if found >= target else "#c2570c" for found, target in zip(measured, targets, strict=True)]
    axes.barh(names, measured, color=colours, height=0.6)
    axes.scatter(targets, names, marker="|", s=260, color="black", zorder=3, label="target")
    for name, found, target in zip(names, measured, targets, strict=True):
        axes.text(1.12 * max(found, target), name, f"{found:,g}×", va="center")
    axes.set(xscale="log", xlim=(1, 3 * max(measured)), xlabel="times as fast; orange falls short of its target")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(ROOT / "docs/performance.svg", metadata={"Date": None, "Creator": None})
