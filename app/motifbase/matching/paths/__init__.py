"""Inscribed subgraphs by Chernoukhov's method of maximal non-branching paths.

Interior vertices go to interior vertices, so a non-branching path of the pattern lies along one of the host, and its
first edge decides the rest. The method therefore works on paths and their ends, not on vertices: cut both graphs
(`cutting`), give each pattern path its candidates (`candidates`), thin them until stable (`thinning`), and combine
them (`schedule`, `combining`), comparing the multiplicities of a path's edges last.
"""
