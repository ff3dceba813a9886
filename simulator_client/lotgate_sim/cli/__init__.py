"""The `lotgate-sim` command."""
