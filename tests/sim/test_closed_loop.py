"""The closed-loop benchmark on a short recording. No time is asserted."""

from dataclasses import replace

import pytest

from benchmarks.closed_loop import cases, report
from benchmarks.closed_loop.recording import recording_of
from benchmarks.closed_loop.replay import PARTS, Replay


@pytest.mark.slow
def test_a_recording_is_replayed_on_the_wall_clock_and_its_time_is_split(tmp_path):
    case = next(each for each in cases.own_cases() if each.name == "paper-adaptive")
    case = case._replace(scenario=replace(case.scenario, minutes=600, warmup=100))
    recording = recording_of(case, tmp_path)
    replay = Replay(case, recording, "highs", None)
    seconds = replay.seconds["event"]
    assert 5 < len(seconds["plan"]) < len(recording.calls)
    assert all(min(seconds[part]) > 0 for part in (*PARTS[:2], "twin", "reply", "fresh"))
    assert "| paper-adaptive, events |" in report.tables([replay])
