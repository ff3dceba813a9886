import json
import sys
import warnings
from typing import NamedTuple

import pytest

from lotgate.cli.main import main

ONE_MACHINE = """name = "saw-shop"
planning = { period = 10, horizon = 200, policy = "pstpt", clock = "events" }
stations = [{ name = "saw" }]
products = [{ name = "plank", route = [{ step = "cut", station = "saw", time = 10 }] }]
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def lotgate(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in a folder that holds a one-machine shop."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LOTGATE_SERVER", raising=False)
    (tmp_path / "shop.toml").write_text(ONE_MACHINE)
    (tmp_path / "demand.csv").write_text("order,product,due,lots\nA,plank,60,3\n")

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["lotgate", *line.split(), *map(str, more)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stopped:
            main()
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    return run
