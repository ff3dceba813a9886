"""The linear program: its variables, constraints and objective. docs/model.md gives the whole."""
