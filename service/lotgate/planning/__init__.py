"""From a state to a plan: formulations, right-hand sides, rounding and explanation."""
