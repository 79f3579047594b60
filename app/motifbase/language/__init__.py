"""Read queries, pattern text and pattern objects, read into the model's values."""
