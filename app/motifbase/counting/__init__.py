"""Counts that visit no embedding."""
