"""Linked graphs: what a source database holds, what has changed in it, and what of it a graph has."""
