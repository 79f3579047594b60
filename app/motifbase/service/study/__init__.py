"""The study: the same patterns on each algorithm, in memory and in the database."""
