"""The first fraction of a millisecond of a search: most are over before a better plan could be made."""
