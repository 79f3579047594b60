"""Common induced subgraphs."""
