"""Queries on stored graphs."""
