"""Whether two graphs are the same, and a graph's canonical form."""
