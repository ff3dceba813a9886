"""Many runs: tuning, comparisons, and the workers and cache that they use."""
