"""Keeps kernels supplied with the lists that are not in memory, ahead of their need."""
