"""Charts of time against pattern size, as inline SVG."""

import math
import statistics
from collections import defaultdict
from html import escape
from typing import Any

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 800, 340, 64, 530, 16, 296
# Okabe and Ito's palette, which readers with colour blindness can tell apart
_COLORS = {"plan": "#0072b2", "vf2": "#d55e00", "ullmann": "#009e73", "sql": "#cc79a7", "paths": "#8c6d31"}
_COLORS |= {"vf2-textbook": "#e69f00", "ullmann-textbook": "#56b4e9"}
_DASHES = {"database": "6 4", "edge-table": "2 4"}
_LEAST_TICK_GAP = 24


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:,.0f} {unit}" if seconds * scale >= 100 else f"{seconds * scale:.3g} {unit}"


def time_chart(rows: list[dict[str, Any]], column: str, timeout: float, title: str) -> str:
    """A line for each algorithm and storage, through the median at each size. A timeout counts as its limit."""
    found: dict[tuple[str, str], dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if seconds := row[column] or (row["status"] == "timeout" and math.inf):
            found[row["algorithm"], row["storage"]][row["vertices"]].append(seconds)
    lines = {
        engine: {size: statistics.median(by_size[size]) for size in sorted(by_size)}
        for engine, by_size in found.items()
    }
    if not lines:
        return ""
    sizes = sorted({size for line in lines.values() for size in line})
    powers = [math.log10(min(seconds, timeout)) for line in lines.values() for seconds in line.values()]
    low, high = math.floor(min(powers)), max(math.ceil(max(powers)), math.floor(min(powers)) + 1)

    def x(size: int) -> float:
        share = (size - sizes[0]) / (sizes[-1] - sizes[0]) if len(sizes) > 1 else 0.5
        return round(_LEFT + 16 + share * (_RIGHT - _LEFT - 32), 1)

    def y(seconds: float) -> float:
        return round(_BOTTOM - (math.log10(seconds) - low) / (high - low) * (_BOTTOM - _TOP), 1)

    parts = [_text((_LEFT + _RIGHT) / 2, _HEIGHT - 6, "vertices of the pattern", "middle")]
    for seconds in (10.0**power for power in range(low, high + 1)):
        parts.append(f'<path d="M{_LEFT} {y(seconds)}H{_RIGHT}" stroke="#8884"/>')
        parts.append(_text(_LEFT - 6, y(seconds) + 4, duration(seconds), "end"))
    last_tick = -math.inf
    for size in sizes:
        if x(size) - last_tick >= _LEAST_TICK_GAP:
            parts.append(_text(last_tick := x(size), _BOTTOM + 18, str(size), "middle"))
    for index, ((algorithm, storage), line) in enumerate(lines.items()):
        color, name = _COLORS.get(algorithm, "#888"), f"{algorithm}, {storage}"
        pen = f'fill="none" stroke="{color}" stroke-width="2" stroke-dasharray="{_DASHES.get(storage, "none")}"'
        points = {(x(size), y(min(seconds, timeout))): seconds for size, seconds in line.items()}
        parts.append(f'<polyline points="{" ".join(f"{across},{down}" for across, down in points)}" {pen}/>')
        for (across, down), seconds in points.items():
            fill, said = ("Canvas", "timed out") if seconds == math.inf else (color, duration(seconds))
            hint = f"<title>{escape(name)}: {said}</title>"
            parts.append(f'<circle cx="{across}" cy="{down}" r="4" fill="{fill}" stroke="{color}">{hint}</circle>')
        legend = _TOP + 8 + 22 * index
        parts += [f'<path d="M{_RIGHT + 20} {legend}h32" {pen}/>', _text(_RIGHT + 60, legend + 4, name, "start")]
    height = max(_HEIGHT, legend + _TOP)
    svg = f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{escape(title)}">{"".join(parts)}</svg>'
    return f"<figure><figcaption>{escape(title)}</figcaption>{svg}</figure>"


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="currentColor" font-size="13">{escape(text)}</text>'
