"""Release control for wafer fabs and job shops: which lots to start, and when.

    factory = lotgate.load_factory("factory.toml")
    print(lotgate.plan(factory, demand="orders.csv"))

These names are stable, as are `lotgate.client`, `lotgate.v1` and `lotgate.factory.__all__`. Every
other module may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lotgate.api import InputError, explain, load_factory, plan, what_if

__all__ = ["InputError", "explain", "load_factory", "plan", "what_if"]


def __getattr__(name: str) -> object:
    """Imports `lotgate.api` at first use, so that commands which do not need it start sooner."""
    if name not in __all__:
        raise AttributeError(f"module 'lotgate' has no attribute {name!r}")
    return getattr(import_module("lotgate.api"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
