"""A host graph as the kernels read it: in memory, or behind a cache of adjacency lists."""
