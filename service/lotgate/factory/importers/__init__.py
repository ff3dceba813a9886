"""Other programs' formats, turned into a factory and its tables."""
