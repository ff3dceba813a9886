"""Starts a private service in a child process, for demos, studies and tests."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, NamedTuple

_STOP_SECONDS = 20


class LocalService(NamedTuple):
    address: str
    ops_address: str
    pid: int


@contextmanager
def local_service(
    solver: str = "auto",
    *arguments: str,
    environment: Mapping[str, str] | None = None,
    log: IO[bytes] | None = None,
) -> Iterator[LocalService]:
    """Runs `lotgate serve` on free loopback ports until the block ends or this process dies.

    `arguments` are added to the command. The caller's `LOTGATE_*` variables are not passed on:
    they describe another service. Warnings go to `log`, or else to standard error.
    """
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("LOTGATE_")}
    settings = {
        "LOTGATE_LISTEN": "127.0.0.1:0",
        "LOTGATE_OPS_LISTEN": "127.0.0.1:0",
        "LOTGATE_SOLVER": solver,
        "LOTGATE_LOG_LEVEL": "warning",
        "LOTGATE_ATTACHED": "true",
    }
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "lotgate", "serve", *arguments],
        env={**inherited, **settings, **(environment or {})},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        process_group=0,  # Ctrl-C reaches only the caller, which can then clean up over gRPC.
    ) as process:
        assert process.stdout
        try:
            line = process.stdout.readline()
            if not line:
                raise ChildProcessError(f"the service did not start (exit {process.wait()})")
            addresses = json.loads(line)
            yield LocalService(addresses["listen"], addresses["ops_listen"], process.pid)
        finally:
            process.terminate()
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
