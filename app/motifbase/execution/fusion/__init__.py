"""Runs the first steps of a read query as one program of one kernel, which holds no GIL and calls no Python."""
