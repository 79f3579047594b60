"""Watches: defining them, following their graphs' versions, and reading their events."""
