"""What a factory is: its stations, routes, costs and planning settings."""

from lotgate.factory.definition import Factory, parse_factory
from lotgate.factory.errors import InputError

__all__ = ["Factory", "InputError", "parse_factory"]
