"""The simulated fab of the demo: `lotgate-sim run` in a process of its own."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lotgate.factory import examples

_STOP_SECONDS = 10


class FabRun:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process
        self._error_lines: list[str] = []

    def trace(self) -> Iterator[dict[str, Any]]:
        """Yields the run's trace records as they come. It needs the flag `--trace -`."""
        for line in self._process.stderr or ():
            if line.startswith("{"):
                yield json.loads(line)
            else:
                self._error_lines.append(line)

    def result(self) -> dict[str, Any]:
        output, errors = self._process.communicate()
        if self._process.returncode:
            said = "".join([*self._error_lines, errors]).strip()[-2000:]
            raise ChildProcessError(f"the fab stopped (exit {self._process.returncode}): {said}")
        result: dict[str, Any] = json.loads(output)
        return result


@contextmanager
def fab_run(policy: str, **flags: object) -> Iterator[FabRun]:
    """Plays the made-to-order shop, until the run ends or the block does."""
    factory = examples.path("made-to-order.toml")
    command = [sys.executable, "-P", "-m", "lotgate_sim", "run", str(factory)]
    flags |= {"demand": factory.with_suffix(".csv"), "policy": policy}
    command += ["--json", *(f"--{name}={value}" for name, value in flags.items())]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, errors="replace"
    ) as process:
        try:
            yield FabRun(process)
        finally:
            if process.poll() is None:
                _stop(process)


def _stop(process: "subprocess.Popen[str]") -> None:
    process.terminate()
    try:
        process.communicate(timeout=_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
