"""The floor and demand, read from a state."""
