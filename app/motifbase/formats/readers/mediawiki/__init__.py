"""The link graph of a wiki, from its SQL dumps."""
