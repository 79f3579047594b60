"""From the batches of an import to one graph: ids numbered, repeats merged, and the whole checked."""
