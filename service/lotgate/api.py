"""The Python functions: a plan, its explanation or a what-if from a factory and its tables.

No service is needed. docs/python.md has examples.
"""

from collections.abc import Iterable, Mapping
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, Unpack, get_args

from lotgate.factory.definition import Factory
from lotgate.factory.errors import InputError
from lotgate.factory.files import load_factory
from lotgate.flags.arguments import TableKeys, as_text, naming_arguments, one_of, table_options
from lotgate.flags.tables import Tables
from lotgate.flags.what_if import WhatIfFlags
from lotgate.local import LocalFactory
from lotgate.reports.results import Explanation, Plan, WhatIf
from lotgate.solvers.opening import SolverName
from lotgate.tables.in_memory import AnyTable, source_of

__all__ = ["InputError", "explain", "load_factory", "plan", "what_if"]

AnyFactory: TypeAlias = Factory | str | PathLike[str]
Changes: TypeAlias = str | Iterable[str] | Mapping[str, object] | None
"""As the flag takes it, such as "mill=8h"; a list of those; or a dict, such as {"mill": "8h"}."""


@naming_arguments()
def plan(
    factory: AnyFactory,
    demand: AnyTable,
    wip: AnyTable = None,
    down: AnyTable = None,
    now: str | datetime | None = None,
    *,
    solver: SolverName = "auto",
    **options: Unpack[TableKeys],
) -> Plan:
    """Says which lots to start and when, and when each order will then be ready.

    Args:
        factory: What `load_factory` returns, or the path of a factory file.
        demand: The orders. Each table is a path, a list of dicts or a data frame.
        wip: The lots on the floor and in stock.
        down: The machines that are down, or will be.
        now: When the tables were true. Default: the present. With no zone, in the factory's.
        solver: `auto` takes Gurobi if its licence admits the model, and else HiGHS.

    Raises:
        InputError: It names each row or key that is at fault, and the cause.
    """
    local = _local(factory, demand, wip, down, now, solver, options)
    return Plan(local.plan(), local.factory)


@naming_arguments()
def explain(
    factory: AnyFactory,
    demand: AnyTable,
    wip: AnyTable = None,
    down: AnyTable = None,
    now: str | datetime | None = None,
    *,
    solver: SolverName = "auto",
    **options: Unpack[TableKeys],
) -> Explanation:
    """Says why orders will be late, and which stations limit output. See `plan` for arguments."""
    local = _local(factory, demand, wip, down, now, solver, options)
    return Explanation(local.explain(), local.factory)


@naming_arguments()
def what_if(
    factory: AnyFactory,
    demand: AnyTable,
    wip: AnyTable = None,
    down: AnyTable = None,
    now: str | datetime | None = None,
    *,
    machine_down: Changes = None,
    rush: Changes = None,
    add_machine: Changes = None,
    remove_machine: Changes = None,
    overtime: Changes = None,
    extra_shift: Changes = None,
    promise: Changes = None,
    solver: SolverName = "auto",
    **options: Unpack[TableKeys],
) -> WhatIf:
    """Plans with and without some changes, or finds the date to `promise` for one more order.

    The changes are those of `lotgate whatif`. See `plan` for the other arguments.
    """
    if len(promised := _texts(promise)) > 1:
        raise InputError.at("promise", "takes one product and its quantity, as in {'housing': 5}")
    flags = WhatIfFlags(
        machine_down=_texts(machine_down),
        rush=_texts(rush),
        add_machine=_machines(add_machine),
        remove_machine=_machines(remove_machine),
        overtime=_texts(overtime),
        extra_shift=_texts(extra_shift),
        promise=promised[0] if promised else None,
    )
    flags.check()
    local = _local(factory, demand, wip, down, now, solver, options)
    request = flags.request(local.factory, local.now)
    return WhatIf(local.evaluate(request), local.factory, request)


def _local(
    factory: AnyFactory,
    demand: AnyTable,
    wip: AnyTable,
    down: AnyTable,
    now: str | datetime | None,
    solver: SolverName,
    options: Mapping[str, Any],
) -> LocalFactory:
    if demand is None:
        raise InputError.at("demand", "is required: the table of orders to plan for")
    given = {"demand": demand, "wip": wip, "down": down}
    sources: dict[str, Any] = {name: source_of(table, name) for name, table in given.items()}
    tables = Tables(**sources, now=as_text(now), **table_options(options))
    source = factory if isinstance(factory, Factory) else Path(factory)
    return LocalFactory(source, tables, one_of("solver", solver, get_args(SolverName)))


def _texts(changes: Changes) -> list[str]:
    if isinstance(changes, Mapping):
        return [f"{name}={_text(value)}" for name, value in changes.items()]
    return [changes] if isinstance(changes, str) else list(map(str, changes or ()))


def _text(value: object) -> str:
    """A pair, such as a quantity and its due time, is joined as the flags do it."""
    if isinstance(value, tuple):
        return "@".join(map(_text, value))
    return f"{value:.15g}" if isinstance(value, float) else as_text(value) or ""


def _machines(changes: Changes) -> list[str]:
    """A station for each machine. A dict says how many."""
    if not isinstance(changes, Mapping):
        return _texts(changes)
    counts = {name: _text(count) for name, count in changes.items()}
    for name, count in counts.items():
        if not (count.isdecimal() and len(count) < 5):
            raise InputError.at(name, f"{count!r} is not a number of machines")
    return [name for name, count in counts.items() for _ in range(int(count))]
