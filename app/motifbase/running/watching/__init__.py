"""Standing queries: the rows that one version of a graph has, and the version before it has not, and the reverse."""
