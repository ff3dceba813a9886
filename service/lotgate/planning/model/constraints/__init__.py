"""One file for each family of constraints: its inequality, its rows and its right-hand side."""
