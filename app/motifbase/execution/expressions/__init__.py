"""The evaluation of expressions, a column at a time."""
