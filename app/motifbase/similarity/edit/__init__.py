"""Edit distance and minimal extension."""
