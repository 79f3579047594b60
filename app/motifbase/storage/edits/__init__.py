"""Edits of a stored graph, and the log that they leave."""
