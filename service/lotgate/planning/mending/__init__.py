"""From the LP's releases to ones that the floor can keep: played on the twin, and moved."""
