"""A short, seeded run of each fuzzer, and the inputs that longer ones have found."""

from random import Random

import pytest

from lotgate.factory import InputError
from tests.fuzz.mutations import mutated
from tests.fuzz.targets import PARSERS, SOUND, check

INPUTS = {"tables": 200, "factory_files": 200, "routings": 50, "autosched": 100}
FOUND = [
    ("dates", "\n29-21474836483-29 02:30", "is not a"),
    ("durations", "\nnan", "is not a duration"),
    ("factory_files", "toml\nname = " + "9" * 5000, "thousands of digits"),
    (
        "tables",
        SOUND["tables"][-1].decode().replace('<row r="', '<row r="x'),
        "row number is damaged",
    ),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("target", ["tables", "factory_files", "routings", "autosched"])
def test_the_inputs_to_start_from_are_sound(target, tmp_path):
    for data in SOUND[target]:
        kind, _, content = data.partition(b"\n")
        PARSERS[target](kind.decode(), content, tmp_path)


@pytest.mark.parametrize("target", PARSERS)
def test_damaged_input_is_read_or_clearly_refused(target, tmp_path):
    random = Random(target)
    for _ in range(INPUTS.get(target, 3000)):
        check(target, mutated(random.choice(SOUND[target]), random), tmp_path)


@pytest.mark.parametrize(("target", "data", "cause"), FOUND, ids=range(len(FOUND)))
def test_what_longer_runs_found_is_refused_with_its_cause(target, data, cause, tmp_path):
    kind, _, content = data.partition("\n")
    with pytest.raises(InputError, match=cause):
        PARSERS[target](kind, content.encode(), tmp_path)
