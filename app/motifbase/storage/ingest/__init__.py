"""From batches of vertices and edges to a graph's tables."""
