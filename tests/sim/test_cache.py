"""A kept result must not outlive the code that it rests on."""

import shutil
import subprocess
import sys
from pathlib import Path

import lotgate
import lotgate_sim

DIGESTS = "from lotgate_sim.studies.cache import code_digest as d; print(d(False), d(True))"


def test_an_edit_anywhere_changes_the_key_of_what_rests_on_it(tmp_path):
    for package in (lotgate, lotgate_sim):
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(package.__file__).parent, tmp_path / package.__name__, ignore=skipped)

    def after_editing(file):
        with (tmp_path / file).open("a") as source:
            source.write("#\n")
        command = [sys.executable, "-B", "-c", DIGESTS]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    first = after_editing("lotgate/__init__.py")
    planner = after_editing("lotgate/wire/plans.py")
    tuner = after_editing("lotgate_sim/studies/tuning.py")
    assert first[0] == planner[0] != tuner[0]
    assert len({first[1], planner[1], tuner[1]}) == 3
