"""Edits of a stored graph: read from a request, applied, and committed together."""
