"""Groups of flags and how they are read, for the commands and for the Python functions."""
