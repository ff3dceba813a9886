"""The flags that name a factory's tables and say how to read them."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from lotgate.factory.definition import Factory
from lotgate.factory.units import Moment, to_moment
from lotgate.flags.reading import ReadingFlags
from lotgate.tables import parse_time, read_down, read_wip
from lotgate.tables.demand import read_order_book
from lotgate.tables.events import table_events
from lotgate.tables.order_lines import known_lines, with_ids
from lotgate.tables.unread_sheets import warn_of_unread_sheets
from lotgate.tables.wip import tied_to_lines
from lotgate.v1 import events_pb2, service_pb2

_PANEL = "Tables (CSV or Excel)"


@dataclass(frozen=True)
class Tables(ReadingFlags):
    demand: Annotated[
        Path | None, typer.Option(help="Orders: product, due, quantity.", rich_help_panel=_PANEL)
    ] = None
    wip: Annotated[
        Path | None, typer.Option(help="Lots: lot, product, step.", rich_help_panel=_PANEL)
    ] = None
    down: Annotated[
        Path | None, typer.Option(help="Downtime: station, machines.", rich_help_panel=_PANEL)
    ] = None
    now: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="When the tables were true. Default: the present.",
            rich_help_panel=_PANEL,
        ),
    ] = None

    @property
    def given(self) -> bool:
        return bool(self.demand or self.wip or self.down)

    def moment(self, factory: Factory, present: Moment | None = None) -> Moment:
        present = this_minute() if present is None else present
        return parse_time(self.now or "now", factory.zone, present, "--now", self.date_order)

    def events(
        self, factory: Factory, now: Moment, known: service_pb2.State | None = None
    ) -> list[events_pb2.Event]:
        """Reads the tables as events, with all their problems raised together.

        `known` is a service's state: its orders keep their ids, and its old downtime is withdrawn.
        """
        rows = self.read(factory, now, demand=read_order_book, wip=read_wip, down=read_down)
        if known is None:  # A service may have the other tables already.
            warn_of_unread_sheets(self.demand, self.wip, self.down)
        if "demand" in rows:
            rows["demand"] = with_ids(rows["demand"], known_lines(known) if known else (), now)
        if "wip" in rows:
            orders = {x.order.id: x.order.product for x in (known.orders if known else ())}
            orders |= {row.order: row.product for row in rows.get("demand", ()) if row.lots}
            rows["wip"] = tied_to_lines(rows["wip"], orders.items(), factory)
        return table_events(now, known=known, counts_pieces=factory.counts_pieces, **rows)


def this_minute() -> Moment:
    return to_moment(datetime.now(UTC).replace(second=0, microsecond=0))
