"""Between Python's graphs and Motifbase's. Other libraries' graphs are recognised by their methods, not imported."""

from motifbase.client.conversion.objects import GraphLike, PatternLike, graph_object, pattern_object
from motifbase.client.conversion.values import json_value

__all__ = ["GraphLike", "PatternLike", "graph_object", "json_value", "pattern_object"]
