"""Plans, explanations and what-ifs as text and as tables, for the commands and for Python."""
