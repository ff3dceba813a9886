"""Results as tables, CSV, plots and one-file HTML pages."""
