"""What lets one version of a graph in memory share nearly everything with the next."""
