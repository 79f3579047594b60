"""What CALL can call: the registry, the part of a graph that a procedure sees, and the procedures themselves."""
