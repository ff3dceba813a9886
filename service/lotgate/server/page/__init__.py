"""The read-only live page on the operations port."""

from lotgate.server.page.handlers import routes

__all__ = ["routes"]
