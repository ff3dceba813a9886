"""How much a factory's state may hold, and how much of the past it remembers."""

MAX_LOTS = 200_000
"""Lots on the floor."""
MAX_ORDERS = 200_000
"""Open orders, each repeat within two horizons counted."""
MAX_SHIPPED = 2**31 - 1
MAX_PRIORITY = 1_000
MAX_MAINTENANCE = 20_000
LATEST = 121_000_000.0
"""The last moment that an event may name, early in the year 2200."""

REMEMBERED = 5_000
"""How many are kept of each: ended lots and maintenance, stock moves, past outages and holds."""
REMEMBERED_ORDERS = 20_000
"""Shipped and cancelled orders, so that sending one again does not reopen it."""
