"""Files are read in a process of their own, which is what bounds and cancels every reader."""
