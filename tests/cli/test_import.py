"""`lotgate import autosched`, on a made-up fab that uses each feature of the format once."""

from pathlib import Path

import pytest

from lotgate.factory.files import load_factory
from lotgate.tables import read_demand, read_wip
from lotgate.tables.rows import DemandRow

TABLES = {
    "tool.txt.1l": """
        STNFAM|STNQTY|STNGRP|LTIME|LTUNITS|ULTIME|ULTUNITS|STNCAP|STNFAMLOC|SETUPGRP
        oven|2.0|hot|1|min|1|min||Fab
        bath|3|wet|1|min|2|min|2.0|Fab
        beam|1|hot|0|min|0|min||Fab|gas
        shelf|50|none|0|min|0|min||Store""",
    "part.txt": "PART|ROUTEFILE|ROUTE\nchip|route_a.txt|a",
    "route_a.txt": """
        ROUTE|STEP|DESC|STNFAM|PDIST|PTIME|PTIME2|PTUNITS|PTPER|BATCHMN|BATCHMX|SETUP|\
PartInterval|PartIntUnits|BatchInterval|BatchIntUnits|StepPercent|REWORK|RWKSTEP|CQT
        a|1|bake|oven|uniform|5|1|hr|per_batch|15|40
        a|2|rinse|bath|uniform|2|0.2|min|per_piece||||1|min|||||||
        a|3|dope|beam|uniform|3|0.4|min|per_piece|||boron|||||||
        a|4|look|bath|constant|20||min|per_lot||||||12|min|50|2|2|4
        a|5|rest|shelf|constant|5||day|per_lot""",
    "setup.txt": "CURSETUP|NEWSETUP|STIME|STUNITS\n|boron|1|hr\n|unused|9|min",
    "setupgrp.txt": "SETUPGRP|SETUP|MINRUN\ngas|unused|9\n|boron|4",
    "fromto.txt": "FROMLOC|TOLOC|DDIST|DTIME|DTIME2|DUNITS\nFab|Fab|uniform|6|2|min",
    "downcal.txt": """
        DOWNCALNAME|DOWNCALTYPE|MTTFDIST|MTTF|MTTFUNITS|MTTRDIST|MTTR|MTTRUNITS
        fail|mttf_by_cal|exponential|7|day|exponential|90|min""",
    "pmcal.txt": """
        PMCALNAME|PMCALTYPE|MTBPM|MTBPMUNITS|MTTRDIST|MTTR|MTTR2|MTTRUNITS
        monthly|mtbpm_by_cal|30|day|uniform|4|1|hr
        worn|mtbpm_by_pieces|500|pieces|constant|2||hr""",
    "attach.txt": """
        CALNAME|CALTYPE|RESTYPE|RESNAME
        fail|down|stngrp|hot
        monthly|pm|stnfam|oven
        worn|pm|stnfam|bath""",
    "order.txt": """
        LOT|PART|PRIOR|PIECES|START|RDIST|REPEAT|RUNITS|RPT#|LOTSPERRPT|DUE|ORDER
        n|chip|10|10|03/01/21 00:00:00|constant|4|hr|200000|1|03/11/21 12:00:00|usual
        h|chip|20|10|03/02/21 00:00:00|constant|2|day|3|2|03/09/21 00:00:00|rush""",
    "WIP.txt": """
        LOT|PART|PRIOR|PIECES|START|CURSTEP|DUE
        w1|chip|10|10|03/01/21 00:00:00|3|03/07/21 00:00:00
        w2|chip|20|10|03/01/21 00:00:00|5|02/28/21 00:00:00""",
}
DAY, NOW = 1440, 29_000_000


@pytest.fixture
def imported(lotgate):
    def run(**changes):
        Path("fab").mkdir()
        for name, text in TABLES.items():
            for old, new in changes.items():
                text = text.replace(old, new)
            lines = (line.strip().replace("|", "\t") for line in text.strip().splitlines())
            Path("fab", name).write_text("\r\n".join(lines))
        return lotgate("import autosched fab --out out")

    return run


def test_routes(imported):
    assert "1 limits on the time between steps" in " ".join(imported().out.split())
    bake, rinse, dope, look, rest = load_factory("out/factory.toml").product("chip").route
    # Lots have 10 pieces. Loading adds to a machine's time unless it has room for two lots.
    assert (bake.time, bake.spread, bake.machine_minutes) == (302, 30, 302)
    assert (bake.batch.min, bake.batch.max) == (2, 4)
    assert (rinse.time, rinse.machine_time) == (2 + 9 * 1 + 3, 10)
    assert (dope.time, dope.spread, dope.setup) == (30, 2, "boron")
    assert (look.time, look.machine_time, look.sampling) == (23, 12, 0.5)
    assert (look.rework.to, look.rework.share) == ("rinse", 0.02)
    assert [(s.transport, s.transport_spread) for s in (dope, look, rest)] == [
        (6, 1),
        (0, 0),
        (0, 0),
    ]


def test_stations_and_planning(imported):
    imported()
    factory = load_factory("out/factory.toml")
    oven, bath, beam, _ = factory.stations
    assert [(each.mtbf, each.mttr) for each in (oven, beam)] == [(7 * DAY, 90)] * 2
    assert bath.mtbf is None
    assert [(m.every, m.duration, m.spread) for m in oven.maintenance] == [(30 * DAY, 240, 30)]
    assert [(m.every_lots, m.duration) for m in bath.maintenance] == [(50, 120)]
    assert ([(s.from_, s.to, s.time) for s in beam.setups], beam.min_run) == (
        [(None, "boron", 60)],
        4,
    )
    # The usual order is quoted 10.5 days for a raw time of 5.26.
    assert (factory.period, factory.horizon, factory.planning.flow_factor) == (DAY, 16 * DAY, 2.0)


def test_orders_and_lots(imported, lotgate):
    imported()
    factory = load_factory("out/factory.toml")
    assert read_demand("out/demand.csv", factory, NOW) == [
        DemandRow("usual", "chip", NOW + 10.5 * DAY, 1, 240, None, 0, NOW),
        DemandRow("rush", "chip", NOW + 8 * DAY, 2, 2 * DAY, NOW + 13 * DAY, 1, NOW + DAY),
        DemandRow("w1", "chip", NOW + 6 * DAY, 1, None, None, 0, None),
        DemandRow("w2", "chip", NOW - DAY, 1, None, None, 1, None),
    ]
    lots = read_wip("out/wip.csv", factory, NOW)
    assert [(row.lot, row.step, row.priority) for row in lots] == [
        ("w1", "dope", 0),
        ("w2", "rest", 1),
    ]
    plan = lotgate("plan out/factory.toml --demand out/demand.csv --wip out/wip.csv --json").json
    assert plan["releases"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"dope|beam": "dope|bean"}, "route_a.txt, row 4, STNFAM: unknown station 'bean'"),
        ({"oven|2.0": "oven|two"}, "row 2, STNQTY: 'two' is not a number"),
        ({"5|1|hr": "5|1|shift"}, "row 2, PTUNITS: unknown unit 'shift'"),
        ({"03/07/21": "21-03-07"}, "WIP.txt, row 2, DUE: '21-03-07 00:00:00' is not a date"),
        ({"route_a.txt": "gone.txt"}, "has no rows in a file gone.txt"),
        ({"beam|1|": "beam|0|"}, "stations[2].machines"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(imported, changes, cause):
    status, _, err = imported(**changes)
    assert (status, Path("out").exists()) == (2, False)
    assert cause in err


def test_batches_keep_to_one_route_and_step_where_the_station_says_so(imported):
    imported(
        **{
            "SETUPGRP\n        oven": "BATCHCRITF\n        oven",
            "||Fab\n        bath": "||Fab|crit_sameroutestep\n        bath",
        }
    )
    assert load_factory("out/factory.toml").product("chip").route[0].batch.groups == ("a/1",)
