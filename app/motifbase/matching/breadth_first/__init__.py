"""Reachability and shortest paths."""
