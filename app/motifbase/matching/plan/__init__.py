"""The plan matcher: a cost-based order, compiled into a program of set intersections."""
