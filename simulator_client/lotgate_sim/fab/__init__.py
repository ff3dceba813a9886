"""The simulated factory. Its time is in minutes since the start of the run."""
