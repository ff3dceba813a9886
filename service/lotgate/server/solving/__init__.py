"""Worker processes that hold the models, and their supervision."""
