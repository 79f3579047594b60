"""Each module here lists its procedures in `PROCEDURES`, and the registry finds it."""
