"""What all compiled code shares: its decorators, its disk cache, sets as bits, and how it pauses."""
