"""Standing queries: their definitions and events, and the journal from which they learn what changed."""
