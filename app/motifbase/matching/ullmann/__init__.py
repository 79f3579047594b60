"""Ullmann's matcher, with the propagation that hard, dense instances need."""
