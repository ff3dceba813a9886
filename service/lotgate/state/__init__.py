"""What is true now: events, and a pure function that applies them."""
