"""The `lotgate` command: one module for each subcommand."""
