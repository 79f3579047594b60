"""A MATCH clause: what rules work out about it, and the steps that it becomes."""
