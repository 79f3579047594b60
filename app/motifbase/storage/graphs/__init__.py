"""Stored graphs: their catalog, reading and editing."""
