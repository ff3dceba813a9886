"""Flags that `lotgate` and `lotgate-sim` share."""
