def pytest_sessionstart():
    """Compiles the twin before any test does, so that no deadline or output is disturbed by it."""
    from lotgate.twin.entry import engine

    engine()
