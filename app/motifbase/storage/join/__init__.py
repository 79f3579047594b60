"""The matcher `sql`: a pattern as one join."""
