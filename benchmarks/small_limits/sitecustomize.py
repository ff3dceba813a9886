"""With this folder on PYTHONPATH, every window of a service wraps within a few hundred events."""

import sys

if "serve" in sys.orig_argv:
    from lotgate.server import limits as of_service
    from lotgate.state import limits as of_state

    of_service.REMEMBERED_EVENTS = 60
    of_service.CHECKPOINT_BATCHES, of_service.CHECKPOINT_BYTES = 7, 8_000
    of_state.REMEMBERED = of_state.REMEMBERED_ORDERS = 10
