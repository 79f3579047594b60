"""One operator for each kind of step. All threads of a query share it, and each pulls its own batches through it."""
