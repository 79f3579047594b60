"""The search for repeated edges and groups."""
