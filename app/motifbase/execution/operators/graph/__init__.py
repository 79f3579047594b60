"""The operators that search the graph."""
