"""What is derived from a graph's tables to be read quickly: neighbour lists, vertices' facts, and property columns."""
