"""Records the calls of a closed loop, and replays them against a real service."""
