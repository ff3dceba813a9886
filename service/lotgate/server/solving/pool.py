"""Worker processes, and the connections ("lines") on which they get jobs with a deadline."""

import asyncio
import os
import pickle
import socket
import subprocess
import sys
from collections import deque
from contextlib import suppress
from typing import Any

from lotgate.server.solving.jobs import LENGTH, WorkerError

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Process:
    def __init__(self, solver: str, niceness: int) -> None:
        self.lines = 0
        self._control, theirs = socket.socketpair()
        with theirs:
            module = "lotgate.server.solving.worker"
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(theirs.fileno()), solver],
                env={**os.environ, **_ONE_THREAD},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,  # Gurobi's banner names the licence.
                process_group=0,  # Ctrl-C is for the service, which stops its workers in order.
            )
        self._control.setblocking(False)
        if niceness:
            with suppress(OSError):
                ours = os.getpriority(os.PRIO_PROCESS, 0)
                os.setpriority(os.PRIO_PROCESS, self._process.pid, ours + niceness)

    @property
    def alive(self) -> bool:
        return self._control.fileno() >= 0 and self._process.poll() is None

    def connect(self) -> socket.socket:
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                socket.send_fds(self._control, [b"+"], [theirs.fileno()])
            except OSError:
                self.kill()  # The line then ends at once, as after any crash.
        return ours

    def kill(self) -> None:
        if self._control.fileno() >= 0:
            self._control.close()
            self._process.kill()
            asyncio.get_running_loop().run_in_executor(None, self._process.wait)


class Line(asyncio.Protocol):
    """A connection to a thread of its own in a worker. It carries one job at a time."""

    def __init__(self, pool: "Pool", process: _Process) -> None:
        self.broken = False
        self._pool = pool
        self._process: _Process | None = process
        self._transport: Any = None
        self._unsent: deque[bytes] = deque()
        self._paused = False
        self._received = bytearray()
        self._answer: asyncio.Future[Any] | None = None
        process.lines += 1

    async def ask(self, framed_job: list[bytes], seconds: float) -> Any:
        """Sends a job and returns its answer. Raises `WorkerError`, or the worker's own error."""
        loop = asyncio.get_running_loop()
        self._answer = loop.create_future()
        if self.broken:
            self.connection_lost(None)
        else:
            self._unsent.extend(framed_job)
            self.resume_writing()
        deadline = loop.call_later(seconds, self._overdue, seconds)
        try:
            answer = await self._answer
        finally:
            deadline.cancel()
        self._answer = None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self, *, failed: bool = False) -> None:
        """Closing a process's last line kills it too, if it `failed` or is still at a job."""
        if process := self._process:
            self._process = None
            process.lines -= 1
            if self._transport:
                self._transport.abort()
            if not process.lines:
                self._pool.retire(process, reusable=not failed and self._answer is None)

    def kill(self) -> None:
        """Ends the process, with all its lines. Nothing gentler stops a solver that hangs."""
        if self._process:
            self._process.kill()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport

    def pause_writing(self) -> None:
        self._paused = True

    def resume_writing(self) -> None:
        self._paused = False
        while self._unsent and not self._paused and not self._transport.is_closing():
            self._transport.write(self._unsent.popleft())

    def data_received(self, data: bytes) -> None:
        received = self._received
        received += data
        if len(received) > LENGTH.size:
            (length,) = LENGTH.unpack_from(received)
            if len(received) == LENGTH.size + length:
                self._received = bytearray()
                self._settle(pickle.loads(memoryview(received)[LENGTH.size :]))

    def connection_lost(self, exc: Exception | None) -> None:
        self.broken = True
        self._settle(WorkerError("crash", "the solver's process ended"))

    def _overdue(self, seconds: float) -> None:
        self._settle(WorkerError("deadline", f"the solver gave no answer in {seconds:.3g} s"))
        self.kill()

    def _settle(self, answer: object) -> None:
        if self._answer and not self._answer.done():
            self._answer.set_result(answer)


class Pool:
    """Gives each line a process of its own, up to `size`; further lines share them."""

    def __init__(self, solver: str, size: int, niceness: int = 0) -> None:
        self._solver, self._size, self._niceness = solver, size, niceness
        self._processes: list[_Process] = []

    def warm_up(self) -> None:
        """Starts a process now, so that the first job need not wait for its imports."""
        self._least_used()

    async def open(self) -> Line:
        try:
            process = self._least_used()
            connection = process.connect()
        except OSError as error:
            raise WorkerError("crash", f"no solver process could be started: {error}") from None
        line = Line(self, process)
        try:
            await asyncio.get_running_loop().create_unix_connection(lambda: line, sock=connection)
        except BaseException:
            line.close()
            raise
        return line

    def retire(self, process: _Process, reusable: bool) -> None:
        """Kills a process that has no lines left, but keeps one reusable process as a spare."""
        others = (each for each in self._processes if each is not process)
        if not reusable or any(each.alive and not each.lines for each in others):
            process.kill()

    def close(self) -> None:
        for process in self._processes:
            process.kill()

    def _least_used(self) -> _Process:
        for dead in [each for each in self._processes if not each.alive]:
            dead.kill()
            self._processes.remove(dead)
        if len(self._processes) < self._size and all(each.lines for each in self._processes):
            self._processes.append(_Process(self._solver, self._niceness))
        return min(self._processes, key=lambda each: each.lines)
