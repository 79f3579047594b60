"""Colour refinement, a pattern's automorphisms, and the ordering constraints that break them."""
