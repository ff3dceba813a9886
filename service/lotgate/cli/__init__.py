"""The `lotgate` command: a module for each subcommand, and the helpers that only they use."""
