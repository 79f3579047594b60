"""Jobs: their records, their queue, and a worker's lease."""
