"""Algorithms that give each vertex of a graph a value. They know nothing of queries or storages."""
