"""A run: the one way from a request to its results, for routes, jobs, the study, Dask workers and the library."""
