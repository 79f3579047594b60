"""From uploads and tables to stored graphs."""
