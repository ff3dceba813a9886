"""With this folder on PYTHONPATH, a service's wall clock shows what the file SET_CLOCK holds."""

import mmap
import os
import sys
import time
from pathlib import Path

if "serve" in sys.orig_argv:
    with Path(os.environ["SET_CLOCK"]).open("rb") as file:
        _clock = mmap.mmap(file.fileno(), 8, access=mmap.ACCESS_READ)
    time.time_ns = lambda: int.from_bytes(_clock[:8])
