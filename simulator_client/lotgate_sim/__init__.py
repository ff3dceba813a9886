"""A simulated fab that plays against the lotgate service. Only its command is public."""
