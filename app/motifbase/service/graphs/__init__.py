"""Stored graphs: describing, editing and exporting them, and their copies in memory."""
