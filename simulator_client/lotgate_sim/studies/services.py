"""The service that a worker process keeps for all its runs. It ends when the process does."""

import atexit
import threading
from contextlib import ExitStack

from lotgate.client import Client
from lotgate.launch import local_service

_lock = threading.Lock()
_clients: dict[str, Client] = {}
_running = ExitStack()


def own_service(solver: str) -> Client:
    with _lock:
        if solver not in _clients:
            service = _running.enter_context(local_service(solver))
            _clients[solver] = _running.enter_context(Client(service.address, retry_for=5))
        return _clients[solver]


@atexit.register
def stop_services() -> None:
    with _lock:
        _clients.clear()
        _running.close()
