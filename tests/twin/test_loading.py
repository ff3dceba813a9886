"""When the compiled twin is loaded, and from where."""

import os
import subprocess
import sys

import pytest

from lotgate.twin import cache


def run(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_no_command_imports_the_twin_before_it_plans():
    code = "import sys; from lotgate.cli.main import build_app; build_app()\n"
    assert run(code + "print({'numba', 'lotgate.twin'} & set(sys.modules))") == "set()"


def test_the_services_own_process_does_without_numba():
    assert run("import sys, lotgate.server.app; print('numba' in sys.modules)") == "False"


def test_a_second_process_loads_the_twin_without_compiling_it():
    code = "from lotgate.twin import entry, engine; entry.engine()\n"
    assert run(code + "print(engine.loop.end_run.signatures)") == "[]"


def test_other_tools_do_not_take_the_old_cache():
    code = "from lotgate.twin.cache import is_compiled; print(is_compiled())"
    assert (run(code), run(code, NUMBA_CPU_NAME="another")) == ("True", "False")


@pytest.mark.parametrize("writable", [True, False])
def test_a_folder_that_cannot_be_made_is_passed_over(tmp_path, monkeypatch, writable):
    (tmp_path / "file").touch()
    folders = [tmp_path / "file" / "cache", *[tmp_path / "cache"] * writable]
    monkeypatch.setattr(cache, "_folders", lambda: folders)
    with cache.cache_folder() as folder:
        assert (folder, cache.is_compiled()) == (folders[1] if writable else None, False)
    assert cache.is_compiled() == writable
