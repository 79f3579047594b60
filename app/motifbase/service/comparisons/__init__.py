"""Questions about two graphs."""
