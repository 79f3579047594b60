"""A read query's syntax tree to its logical plan, with all the checks that need no graph."""
