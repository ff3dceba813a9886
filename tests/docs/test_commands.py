"""The commands in the docs work. `sh` blocks are run; of `shell` blocks, the flags are checked."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from lotgate.cli.main import build_app
from lotgate.factory import examples
from lotgate_sim.cli.main import app as simulator_app
from tests.server.support import free_address

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROGRAMS = {"lotgate": get_command(build_app()), "lotgate-sim": get_command(simulator_app)}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language, slow=()):
    found = [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in slow))
        for page in PAGES
        if blocks(page, language)
    ]
    return pytest.mark.parametrize("page", found)


def flags(command):
    names = (name for each in command.params for name in each.opts + each.secondary_opts)
    return {name for name in names if name.startswith("--")}


def faults(script):
    """The commands and flags of our two programs that do not exist."""
    call = r"(?:^|[;&|(])\s*(?:\w+=\S* +)*(?:\S*/bin/)?(lotgate(?:-sim)?) +([^\n;&|#)]*)"
    for program, rest in re.findall(call, script.replace("\\\n", " "), re.M):
        command, words = PROGRAMS[program], shlex.split(rest)
        while hasattr(command, "commands") and words and not words[0].startswith("-"):
            if words[0] not in command.commands:
                yield words[0]
                break
            command = command.commands[words.pop(0)]
        else:
            given = {word.partition("=")[0] for word in words if word.startswith("--")}
            yield from sorted(given - flags(command) - {"--help"})


@pages_with("sh", slow=["your-factory.md"])
def test_the_blocks_run_in_order_in_an_empty_folder(page, tmp_path):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("LOTGATE")}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment["LOTGATE_LISTEN"] = environment["LOTGATE_SERVER"] = free_address()
    environment["LOTGATE_OPS_LISTEN"] = "127.0.0.1:0"
    tidy = "trap 'jobs -p | xargs -r kill' EXIT"
    done = subprocess.run(
        ["bash", "-euxo", "pipefail", "-c", "\n".join([tidy, *blocks(page, "sh")])],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", ROOT / "docs/python.md"], ids=["README", "python"]
)
def test_the_python_blocks_run_in_the_example_shop(page, tmp_path, monkeypatch, capsys):
    for name in ("demand", "wip", "down"):
        shutil.copy(examples.path(f"shop-{name}.csv"), tmp_path / f"{name}.csv")
    shutil.copy(examples.path("shop.toml"), tmp_path / "factory.toml")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert "bracket" in capsys.readouterr().out


@pages_with("shell")
def test_the_other_blocks_name_only_what_exists(page):
    assert list(faults("\n".join(blocks(page, "shell")))) == []


def test_a_wrong_command_or_flag_is_found():
    script = "lotgate plna x\nA=1 lotgate send down a b \\\n --untl 5 && lotgate-sim run --sed=1"
    assert list(faults(script)) == ["plna", "--untl", "--sed"]


def test_the_command_reference_is_complete():
    def names(command, path=""):
        yield from flags(command)
        for name, each in getattr(command, "commands", {}).items():
            if name not in ("serve", "backup"):  # The operations page has these.
                yield f"{path}{name}"
                yield from names(each, f"{path}{name} ")

    text = (ROOT / "docs/commands.md").read_text("utf-8")
    missing = {n for n in names(PROGRAMS["lotgate"]) if not re.search(rf"{n}(?![\w-])", text)}
    assert missing == set()
