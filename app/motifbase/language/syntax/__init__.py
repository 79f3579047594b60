"""Text to a syntax tree, by one grammar for read queries and pattern text."""
