"""Work that goes on without its caller: stored searches, comparisons and imports."""
