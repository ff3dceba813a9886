"""The whole of `reproduce`, at a size that says nothing about its claims."""

import csv

import pytest
from pytest import approx

from lotgate.factory.load import utilisation
from lotgate_sim.paper import reproduction
from lotgate_sim.paper.cases import CASES, choices
from lotgate_sim.reports import reproduction as report
from lotgate_sim.studies.cache import Cache
from lotgate_sim.studies.study import Study
from lotgate_sim.studies.workers import local_workers


def test_the_cases_have_the_loads_of_table_3():
    for case in CASES:
        scenario = choices(case, 100, 0)[0].scenario
        rates = {row.product: row.lots / row.every for row in scenario.demand}
        assert 100 * utilisation(scenario.factory, rates)["w0"] == approx(
            case.utilisation, abs=0.06
        )


@pytest.mark.slow
def test_every_part_is_run_and_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(reproduction, "COST_RATIOS", (10,))
    with local_workers(1) as workers:
        size, study = reproduction.Size(2400, 400, 0.2), Study(workers, Cache(None))
        found = reproduction.reproduce(size, 1, study, "highs")
    assert [load.case for load in found.loads] == list(CASES)
    assert len({load.results["uniform"].completed for load in found.loads}) > 2
    forced, unforced = found.appendix
    assert forced.lp_bound > 5 * unforced.lp_bound
    for each in found.appendix:
        assert each.lp_bound <= each.best <= each.first <= 1.05 * each.lp_bound
    report.write_report(found, report.tables(found), tmp_path)
    with (tmp_path / "blocks.csv").open() as file:
        assert len(list(csv.reader(file))) == 1 + 5 * 4 * 10
    assert "Newman-Keuls" in (tmp_path / "report.html").read_text()
    assert len(report.as_json(found)["loads"]) == 5
