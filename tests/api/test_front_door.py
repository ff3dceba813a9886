"""`lotgate.plan`, `explain` and `what_if`, on one machine that takes 10 min a lot."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import lotgate
from lotgate.factory.encoding import InputWarning
from tests.planning.support import one_machine

FACTORY, NOW = one_machine(), datetime(2027, 3, 1, 8, tzinfo=UTC)


def after(minutes):
    return NOW + timedelta(minutes=minutes)


ORDERS = [{"order": "A", "product": "p", "due": after(60), "lots": 3}]
FRAME = pd.DataFrame(ORDERS)
FORMS = {
    "dicts": ORDERS,
    "generator": (each for each in ORDERS),
    "texts": [{"Order no": "A", "Part": "p", "Due date": "1 h", "Qty": "3"}],
    "other types": [ORDERS[0] | {"due": timedelta(hours=1), "lots": Decimal(3), "every": None}],
    "frame": FRAME,
    "named index": FRAME.set_index("order"),
    "index and column": FRAME.set_index("order", drop=False),
    "named tuples": list(FRAME.itertuples(index=False)),
    "numpy": [ORDERS[0] | {"due": np.timedelta64(3600 * 10**9, "ns"), "lots": np.int64(3)}],
    "no zone": FRAME.assign(due=FRAME["due"].dt.tz_localize(None)),
    "missing values": FRAME.assign(priority=pd.NA, every=float("nan"), not_before=pd.NaT),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_plan_that_can_be_made_on_paper(form):
    plan = lotgate.plan(FACTORY, FORMS[form], now=NOW)
    assert [(x.time, x.product, x.lots, x.order_id) for x in plan.releases] == [
        (after(minute), "p", 1, "A") for minute in (30, 40, 50)
    ]
    assert [(x.ready, x.lateness) for x in plan.orders] == [(after(60), timedelta())]


def test_files_do_too_and_results_print_and_become_frames(tmp_path):
    (tmp_path / "f.json").write_text(FACTORY.model_dump_json(exclude_unset=True))
    FRAME.to_csv(tmp_path / "orders.csv", index=False)
    wip = [{"lot": "x", "product": "p", "step": "finished"}]
    plan = lotgate.plan(
        tmp_path / "f.json", str(tmp_path / "orders.csv"), wip, [], "2027-03-01T08:00Z"
    )
    assert pd.DataFrame(plan.rows()).equals(pd.DataFrame(plan.releases))
    assert pd.DataFrame(plan.rows())["lots"].sum() == 2
    assert "Release today" in repr(plan) and "\x1b" not in str(plan)
    assert lotgate.plan(FACTORY, [], now=NOW).releases == []


def test_an_explanation_names_the_machine_that_is_down():
    down = [{"station": "m", "machines": 1, "until": after(50)}]
    why = lotgate.explain(FACTORY, ORDERS, down=down, now=NOW)
    assert [x.lateness for x in why.late_orders] == [timedelta(minutes=20)]
    assert ("A", "downtime", "m") in {(x["order_id"], x["kind"], x["station"]) for x in why.rows()}
    assert "1 order will be late" in str(why)


@pytest.mark.parametrize("stop", ["m=50 min", ["m=50"], {"m": timedelta(minutes=50)}])
def test_a_what_if_gives_the_difference(stop):
    tried = lotgate.what_if(FACTORY, ORDERS, now=NOW, machine_down=stop)
    assert [(x.baseline, x.scenario) for x in tried.lateness_changes] == [
        (timedelta(), timedelta(minutes=20))
    ]
    assert tried.cost_change > 0 and tried.promise_time is None and "What if" in str(tried)


def test_an_order_whose_name_looks_like_a_comment_counts():
    plan = lotgate.plan(FACTORY, [ORDERS[0] | {"order": "# 12"}], now=NOW)
    assert [each.order_id for each in plan.orders] == ["# 12"]


def test_two_more_machines_do_a_rush_order_at_once():
    tried = lotgate.what_if(
        FACTORY, [], now=NOW, add_machine={"m": 2}, rush={"p": (3.0, after(10))}
    )
    assert [(x.time, x.lots) for x in tried.scenario.releases] == [(NOW, 3)]


def test_two_more_lots_fit_before_the_order():
    assert lotgate.what_if(FACTORY, ORDERS, now=NOW, promise={"p": 2}).promise_time == after(20)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"demand": [*ORDERS, ORDERS[0] | {"product": "q"}]}, "demand, row 2.*unknown product 'q'"),
        ({"demand": {"product": ["p"]}}, "demand: must be a path, a list of dicts or a data frame"),
        ({"demand": pd.concat([FRAME, FRAME["lots"]], axis=1)}, "two columns of one name"),
        ({"demand": [ORDERS[0] | {"due": "04/03/2027"}]}, "settle it with date_order dmy"),
        ({"demand": [*ORDERS, {"order": "SO 2"}]}, "demand, row 2"),
        ({"demand": None}, "demand: is required"),
        ({"demand": "no/--my-orders.csv"}, "no/--my-orders.csv"),
        ({"overtime": ["m=1h", "m=2h"]}, "overtime: names a station twice"),
        ({"now": "soon"}, "^now: "),
        ({"solver": "cplex"}, "solver: must be one of auto, gurobi, highs"),
        ({"date_order": "dym"}, "date_order: must be one of"),
        ({"add_machine": "n"}, "add_machine: unknown station 'n'"),
        ({"add_machine": None}, "say what to try, with machine_down"),
    ],
)
def test_errors_name_the_argument(keys, message):
    with pytest.raises(lotgate.InputError, match=message):
        lotgate.what_if(FACTORY, **{"demand": ORDERS, "now": NOW, "add_machine": "m"} | keys)


def test_nothing_is_ignored_in_silence():
    with pytest.raises(TypeError, match="unknown argument 'shet'; did you mean 'sheet'"):
        lotgate.plan(FACTORY, ORDERS, shet="x")
    with pytest.warns(InputWarning, match="Scrap qty"):
        lotgate.plan(FACTORY, [ORDERS[0] | {"Scrap qty": 1}], now=NOW)
