"""A dataframe of edges, and perhaps one of vertices, read as an import would read them."""

from dataclasses import replace
from typing import Any

import numpy as np

from motifbase.client.conversion.kinds import frame_parts
from motifbase.client.conversion.parts import GraphParts
from motifbase.client.conversion.tables import Frame
from motifbase.formats.readers.tables.columns.spaces import settle_spaces
from motifbase.library.loading.reports import warn_of_report
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import ImportOptions, ImportReport
from motifbase.questions.fields import choice

_OPTIONS = "source target vertex_id vertex_label edge_label on_error decimal dates exact id_spaces"


def parts_of_frames(edges: Any, options: dict[str, Any]) -> GraphParts:
    """Takes from `options` those that it uses."""
    choice(options, "on_error", ("fail", "skip"))
    said = ImportOptions(**{name: options.pop(name) for name in _OPTIONS.split() if name in options})
    report = ImportReport(said)
    frames = [Frame(edges, "edges", said, report)]
    if "vertices" in options:
        frames.append(Frame(options.pop("vertices"), "vertices", said, report))
    elif said.vertex_id or said.vertex_label:
        raise InvalidInput("`vertex_id` and `vertex_label` need a dataframe of `vertices`.")
    settle_spaces([frame.spaces for frame in frames])
    for frame in frames:
        frame.settle_values()
    parts = frame_parts(*frames)
    if (ends := frames[0].origin.part.unlike_ends) and len(both := np.intersect1d(parts.sources, parts.targets)):
        raise InvalidInput(
            f"The columns {ends[0]!r} and {ends[1]!r} seem to hold different kinds of thing, yet both have "
            f"{parts.nodes[both[0]]!r}. Pass id_spaces=True to keep the kinds apart, or False if they are one.",
            "ambiguous_file",
        )
    warn_of_report(report)
    labels: dict[str, Any] = {
        option: frame.label or ""
        for option, frame in zip(("edge_label", "vertex_label"), frames, strict=False)
        if frame.label or "label" in frame.columns or getattr(said, option) == ""
    }
    return replace(parts, **labels)
