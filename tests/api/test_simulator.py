"""`lotgate_sim.run` and `compare`, on one machine that takes 10 min a lot."""

from datetime import timedelta

import pytest

import lotgate
import lotgate_sim
from tests.planning.support import one_machine

ORDERS = [{"product": "p", "due": "100 min", "lots": 1, "every": 20}]
LENGTH = {"minutes": timedelta(minutes=600), "warmup": 200}


def test_a_run_under_the_service_starts_each_lot_just_in_time():
    run = lotgate_sim.run(one_machine(), ORDERS, solver="highs", **LENGTH)
    assert (run.policy, run.dispatch, run.backorders, run.on_time) == ("pstpt", "fifo", 0, 1)
    assert run.cost == pytest.approx(0.5) == run.rows()[0]["utilisation"]
    assert "One run" in str(run)


def test_a_comparison_gives_rows_a_verdict_and_a_report(tmp_path):
    policies = [f"lead-time:lookahead={minutes}" for minutes in (30, 10)]
    study = lotgate_sim.compare(one_machine(), ORDERS, policies, replications=2, **LENGTH)
    # A lot every 20 min, held for 30 or for 10.
    assert [(x["seed"], x["cost"]) for x in study.rows()] == [
        (1, 1.5),
        (2, 1.5),
        (1, 0.5),
        (2, 0.5),
    ]
    assert study.policies[policies[1]]["cost_ratio"]["mean"] == pytest.approx(1 / 3)
    assert repr(study).startswith(study.verdict)
    study.write_report(tmp_path / "new")
    assert (tmp_path / "new/report.html").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"warmup": "2 d"}, "warmup: must be at least 0 and shorter than minutes"),
        ({"replications": 0}, "replications: must be a whole number from 1"),
        ({"tuning": float("inf")}, "tuning: must be a number from 0"),
        ({"policies": "uniform,"}, "unknown policy"),
        ({"policies": []}, "policies: names none"),
        ({"dispatch": "lifo"}, "dispatch: must be one of"),
    ],
)
def test_errors_name_the_argument(keys, message):
    with pytest.raises(lotgate.InputError, match=message):
        lotgate_sim.compare(one_machine(), ORDERS, **LENGTH | keys)
