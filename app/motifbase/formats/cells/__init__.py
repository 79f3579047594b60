"""What the cells of a column become, whichever door they came in by."""
