"""What lets a read query touch only what it needs: indexes of values and labels, and lists in other orders."""
