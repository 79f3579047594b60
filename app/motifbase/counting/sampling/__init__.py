"""Estimates of counts, from unbiased samples of the search."""
