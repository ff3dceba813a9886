"""Runs the tasks that the cache does not hold, and shows how far it has come."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from rich import progress

from lotgate import console
from lotgate_sim.studies.cache import Cache
from lotgate_sim.studies.tasks import Task
from lotgate_sim.studies.workers import Workers


@dataclass(frozen=True)
class Study:
    workers: Workers
    cache: Cache

    def answers(self, tasks: Sequence[Task], doing: str) -> list[Any]:
        """The answer of each task, in order. Each goes into the cache as soon as it is known."""
        keys = {id(task): task.key for task in tasks}
        known = {key: self.cache.get(key) for key in keys.values()}
        missing = list({keys[id(t)]: t for t in tasks if known[keys[id(t)]] is None}.values())
        if len(missing) < len(known):
            console.note(f"{doing}: {len(known) - len(missing)} of {len(known)} are in the cache")
        if missing:
            for task, answer in _shown(self.workers(missing), len(missing), doing):
                known[keys[id(task)]] = answer
                self.cache.put(keys[id(task)], answer)
        return [known[keys[id(task)]] for task in tasks]


def _shown(done: Iterator[tuple[Task, Any]], total: int, doing: str) -> Iterator[tuple[Task, Any]]:
    if console.err.is_terminal:
        columns = (
            progress.TextColumn(doing),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
        )
        with progress.Progress(*columns, console=console.err, refresh_per_second=1) as bar:
            yield from bar.track(done, total)
        return
    console.note(f"{doing}: {total} to do")
    for count, (task, answer) in enumerate(done, 1):
        yield task, answer
        console.note(f"[{count}/{total}] {task.title}")
