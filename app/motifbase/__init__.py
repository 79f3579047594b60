"""Motifbase: graph pattern matching over PostgreSQL."""
