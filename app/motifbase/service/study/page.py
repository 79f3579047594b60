"""A study's report as CSV, and as an HTML page that needs no script and no other file."""

import json
from html import escape
from typing import Any

import pyarrow as pa

from motifbase.formats.writers.edgelist_writer import csv_rows
from motifbase.service.study.charts import duration, time_chart
from motifbase.service.study.rows import COLUMNS

_STYLE = """
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { margin: 2rem auto; padding: 0 1rem; max-width: 100rem }
p { max-width: 48rem }
figure { display: inline-block; margin: 0 1rem 1rem 0; width: min(100%, 46rem) }
figcaption { font-weight: 600 }
div { overflow-x: auto }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .5rem; border-bottom: 1px solid #8884; text-align: right }
td { white-space: nowrap }
.text { text-align: left }
dt { font-weight: 600 }
dd { margin: 0 0 .5rem; white-space: pre-wrap; overflow-wrap: anywhere; font-family: ui-monospace, monospace }
"""
_CHARTS = {"median_seconds": "Total time, warm", "cold_seconds": "Total time, cold"}
_CHARTS |= {"first_result_seconds": "Time to the first result, warm"}
_PATTERN_COLUMNS = ["name", "vertices", "edges", "agree", "fastest_in_memory", "fastest_in_database"]


def report_csv(report: dict[str, Any]) -> bytes:
    def cell(value: Any) -> str | None:
        return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)

    return csv_rows([pa.array([name, *(cell(row[name]) for row in report["rows"])]) for name in COLUMNS])


def report_html(report: dict[str, Any]) -> str:
    title, rows = escape(f"Memory against database: {report['graph']}"), report["rows"]
    symmetries = list(dict.fromkeys(row["symmetry"] for row in rows))
    charts = [
        time_chart(
            [row for row in rows if row["symmetry"] == symmetry],
            column,
            report["timeout"],
            f"{caption}, symmetry {symmetry}" if len(symmetries) > 1 else caption,
        )
        for symmetry in symmetries
        for column, caption in _CHARTS.items()
    ]
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title><style>{_STYLE}</style>
<h1>{title}</h1>
{_paragraphs(_findings(report))}
<h2>Verdict</h2>{_paragraphs(report["verdict"]["text"])}
<h2>What the database costs</h2>
<p>Medians over the patterns that finished in both storages. <code>sql</code> is set against the fastest algorithm in
memory. Loading the graph pays off after the break-even number of queries.</p>
{_table(report["algorithms"], list(report["algorithms"][0]))}
{_gains(report["gains"])}
<h2>Time against pattern size</h2>
<p>Medians at each size, on a logarithmic scale. A hollow point timed out: its true time is longer.</p>
{"".join(charts)}
<h2>Patterns</h2>{_patterns(report["patterns"])}
<h2>Rows</h2>{_table(rows, COLUMNS)}
</html>
"""


def _paragraphs(texts: list[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


def _gains(gains: list[dict[str, Any]]) -> str:
    if not gains:
        return ""
    rows = [gain | {"winner": gain["winner"] or "none"} for gain in gains]
    return f"""<h2>What each step buys</h2>
<p>The baseline's time over ours, as a geometric mean. Where the baseline timed out, the gain is at least that. There
is no winner where the ranges overlap.</p>{_table(rows, list(rows[0]))}"""


def _patterns(patterns: list[dict[str, Any]]) -> str:
    def ties(pattern: dict[str, Any]) -> dict[str, str]:
        leading = {storage: pattern[f"leaders_in_{storage}"] for storage in ("memory", "database")}
        return {f"fastest_in_{key}": f"tie: {', '.join(names)}" for key, names in leading.items() if len(names) > 1}

    texts = {each["name"]: each["text"] or json.dumps(each["pattern"], ensure_ascii=False) for each in patterns}
    listing = "".join(f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in texts.items())
    table = _table([pattern | ties(pattern) for pattern in patterns], _PATTERN_COLUMNS)
    return f"{table}<p>Each can be searched for as it stands here.</p><dl>{listing}</dl>"


def _findings(report: dict[str, Any]) -> list[str]:
    wanted = "all embeddings" if report["limit"] is None else f"up to {report['limit']:,} embeddings"
    setting = (
        f"Version {report['version']}, with {report['vertex_count']:,} vertices and {report['edge_count']:,} edges. "
        f"Each run lists {wanted} in mode {report['mode']}{', distinct' * report['distinct']}, "
        f"within {duration(report['timeout'])}. A row is one cold run and {report['repeats']} warm."
    )
    if report["load_seconds"]:
        setting += f" Loading the graph into memory took {duration(report['load_seconds'])}."
    if not report["agree"]:
        return [setting, "The answers do not agree.", *report["disagreements"]]
    compared = sum(bool(pattern["agree"]) for pattern in report["patterns"])
    return [
        setting,
        f"The answers agree. Two or more runs finished on {compared} of {len(report['patterns'])} patterns.",
    ]


def _table(rows: list[dict[str, Any]], columns: list[str]) -> str:
    sides = {name: ' class="text"' * any(isinstance(row[name], str) for row in rows) for name in columns}
    head = "".join(f"<th{sides[name]}>{name.removesuffix('_seconds').replace('_', ' ')}</th>" for name in columns)
    lines = ["".join(f"<td{sides[name]}>{escape(_shown(name, row[name]))}</td>" for name in columns) for row in rows]
    return f"<div><table>{''.join(f'<tr>{line}</tr>' for line in [head, *lines])}</table></div>"


def _shown(name: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name.endswith("_seconds"):
        return duration(value)
    return f"{value:,.1f}×" if isinstance(value, float) else f"{value:,}"
