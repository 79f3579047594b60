"""Plain typed values that every layer shares. No I/O."""
