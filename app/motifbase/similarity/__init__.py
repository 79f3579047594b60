"""Two graphs side by side. No SQL, no HTTP."""
