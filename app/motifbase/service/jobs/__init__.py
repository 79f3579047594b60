"""Work that goes on without its caller: stored searches, studies and imports."""
