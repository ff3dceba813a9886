"""Fuzzes one parser, guided by coverage. It needs `pip install atheris`.

    python -m tests.fuzz tables --minutes 10

It prints each kind of failure once, with an input that shows it, and exits 1 if there was any.
"""

import os
import tempfile
import time
import traceback
from pathlib import Path
from random import Random

import atheris
import typer

with atheris.instrument_imports(include=["lotgate.factory", "lotgate.tables"]):
    from tests.fuzz.mutations import mutated
    from tests.fuzz.targets import SOUND, check

_SLOW_SECONDS = 5


def main(target: str, minutes: float = 10):
    """Minutes are of processor time."""
    folder, failures, runs = Path(tempfile.mkdtemp()), set(), 0
    (corpus := folder / "corpus").mkdir()
    for number, data in enumerate(SOUND[target]):
        (corpus / str(number)).write_bytes(data)

    def run(data):
        nonlocal runs
        runs, began = runs + 1, time.process_time()
        try:
            check(target, data, folder)
            assert time.process_time() - began < _SLOW_SECONDS, "too slow"
        except Exception as error:
            if (place := tuple(traceback.extract_tb(error.__traceback__)[-1][:2])) not in failures:
                failures.add(place)
                print(f"{error!r:.300} at {place} from {data!r}", flush=True)
        if began > 60 * minutes:
            print(f"{target}: {runs:,} inputs, {len(failures)} kinds of failure", flush=True)
            os._exit(bool(failures))

    def mutate(data, most, seed):
        return mutated(data, Random(seed))[:most]

    options = ["-max_len=16000", "-len_control=0", "-verbosity=0", f"-artifact_prefix={folder}/"]
    atheris.Setup(["fuzz", str(corpus), *options], run, custom_mutator=mutate)
    atheris.Fuzz()


typer.run(main)
