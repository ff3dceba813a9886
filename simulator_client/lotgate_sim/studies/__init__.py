"""Many runs: tuning, comparisons, and the paper's study."""
