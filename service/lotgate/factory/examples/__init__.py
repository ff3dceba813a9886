"""The factories and tables that ship with lotgate."""

from pathlib import Path


def path(name: str) -> Path:
    """The file of this name, such as "paper.toml"."""
    return Path(__file__).parent / name
