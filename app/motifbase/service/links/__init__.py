"""Graphs that follow tables in another database."""
