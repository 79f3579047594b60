"""The compiled parts of the path search."""
