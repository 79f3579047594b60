"""What the search for a repeated edge or group is to do."""
