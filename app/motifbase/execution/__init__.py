"""Runs plans in turns, within a deadline. No SQL, no HTTP."""
