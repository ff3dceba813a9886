"""`adaptive` against the best tuned rule, on many factories."""
