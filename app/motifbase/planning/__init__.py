"""From a logical plan to one that is ready to run. No SQL, no HTTP."""
