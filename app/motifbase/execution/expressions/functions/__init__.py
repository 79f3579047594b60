"""What each function and operator makes of single values. This is the general path."""
