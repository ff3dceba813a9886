"""The arguments that the commands and the Python functions share."""
