"""Bytes to Arrow batches of vertices and edges, and back; pattern text."""
