"""`lotgate check`: is the factory valid, how loaded is it, and what model does it get?"""

from typing import Any

from lotgate import console
from lotgate.factory.definition import Factory
from lotgate.factory.load import utilisation
from lotgate.factory.units import DAY, format_duration
from lotgate.flags.groups import with_groups
from lotgate.flags.tables import Tables
from lotgate.local import FactoryFile, LocalFactory, SolverFlag
from lotgate.reports.words import count, print_first

_LOADS = {
    "load": ">Load",
    "repeating_load": ">Load of repeating orders",
    "relative_load": ">Load at an even mix, busiest = 100%",
}


@with_groups
def check(
    factory: FactoryFile,
    tables: Tables,
    solver: SolverFlag = "auto",
    as_json: console.JsonFlag = False,
) -> None:
    """Check a factory and its tables; show station loads, the model and the solver."""
    from lotgate.planning.model.summary import describe  # Other commands need not load a model.

    subject = LocalFactory(factory, tables, solver)
    definition, model = subject.factory, describe(subject.factory)
    with subject.planner() as planner:
        chosen = {"solver": planner.warm.solver.name, "solver_reason": planner.warm.solver.reason}
        loads = subject.loads(planner)
    report = {
        "factory": definition.name,
        "policy": definition.planning.policy,
        "period_minutes": model.period,
        "horizon_minutes": model.horizon,
        "formulation": model.formulation,
        "formulation_reason": model.reason,
        **{key: getattr(model, key) for key in ("rows", "columns", "integers", "nonzeros")},
        **chosen,
        "stations": [
            {"station": each.name, "machines": each.machines, "availability": each.availability}
            | {key: loads[key][each.name] if key in loads else None for key in _LOADS}
            for each in definition.stations
        ],
        "products": [_product(definition, name) for name in definition.product_index],
    }
    if as_json:
        console.print_json(report)
    else:
        _print(report, list(loads), definition.unit)


def _product(factory: Factory, name: str) -> dict[str, Any]:
    station, load = max(utilisation(factory, {name: 1 / DAY}).items(), key=lambda item: item[1])
    return {
        "product": name,
        "steps": len(factory.product(name).route),
        "raw_time_minutes": factory.raw_lead_times[name],
        "most_lots_a_day": 1 / load if load else None,
        "limited_by": station if load else None,
    }


def _print(report: dict[str, Any], loads: list[str], unit: str) -> None:
    stations, products = report["stations"], report["products"]
    size = f"{count(len(stations), 'station')}, {count(len(products), 'product')}"
    console.say(f"{report['factory']} is valid: {size}.", "bold")
    period, horizon = (format_duration(report[f"{key}_minutes"]) for key in ("period", "horizon"))
    console.say(f"Policy {report['policy']}, period {period}, horizon {horizon}.")
    console.say(f"Formulation: {report['formulation']}; {report['formulation_reason']}.")
    console.say(
        "Model: {rows:,} rows, {columns:,} columns ({integers:,} integer), "
        "{nonzeros:,} nonzeros.".format_map(report)
    )
    console.say(f"Solver: {report['solver']}; {report['solver_reason']}.")
    rows = [
        (s["station"], s["machines"], *(f"{s[key]:.1%}" for key in ("availability", *loads)))
        for s in sorted(stations, key=lambda each: -each[loads[0]])
    ]
    header = ["Station", ">Machines", ">Available", *(_LOADS[key] for key in loads)]
    print_first(20, "Stations, busiest first", header, rows)
    rows = [
        (
            each["product"],
            each["steps"],
            format_duration(each["raw_time_minutes"]),
            f"{each['most_lots_a_day']:,.1f}" if each["limited_by"] else "any",
            each["limited_by"] or "",
        )
        for each in products
    ]
    header = ["Product", ">Steps", ">Raw time", f">Most {unit} a day", "Limited by"]
    print_first(20, "Products, each made alone", header, rows)
    if over := [s["station"] for s in stations if max(s[key] for key in loads) > 1]:
        console.note(f"warning: demand exceeds capacity at {', '.join(over[:10])}", "yellow")
