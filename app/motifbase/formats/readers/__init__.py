"""One module or package for each format that a graph is imported from."""
