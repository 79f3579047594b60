"""Copies of graphs as files in the data folder, which processes map."""
