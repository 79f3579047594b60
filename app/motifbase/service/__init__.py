"""Use cases that join formats, storage and the algorithms."""
