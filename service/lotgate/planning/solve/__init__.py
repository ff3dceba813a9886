"""The warm LP, then rounding and a dive to whole lots, and the MIP if those miss the gap."""
