"""What is derived from the edge table to be read quickly: neighbour lists, and blocks of vertices' facts."""
