"""The kernel that runs a program, and the loops of its instructions."""
