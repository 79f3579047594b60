"""A pattern in a host. No SQL, no HTTP."""
