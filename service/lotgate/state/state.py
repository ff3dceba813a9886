"""What is believed about a factory. `apply` makes a new state, and leaves the old one as it is."""

from msgspec import field, structs

from lotgate.factory.units import Moment
from lotgate.state.events import Lot, MaintenanceScheduled, Order
from lotgate.state.interruptions import PastHold, PastMaintenance, PastOutage
from lotgate.state.observations import Outages, Runs
from lotgate.state.record import Record

_NEVER = -1.0
"""Before every event."""


class Tally(Record, frozen=True):
    """When a lot's pieces were last counted, and the losses since, so late reports count once."""

    counted_at: Moment = 0.0
    losses: tuple[tuple[Moment, int], ...] = ()
    """The pieces that were scrapped since, and when."""


class KnownLot(Record, frozen=True):
    lot: Lot
    placed_at: Moment
    """When its step and remaining time were true."""
    hold_at: Moment
    """When its being held, or not, was true."""
    since: Moment | None = None
    """When it was first seen waiting at this step, or travelling on from it. None: `placed_at`."""
    began: Moment | None = None
    """When its processing began, if a move told of that."""
    tally: Tally | None = None
    """None where lots are counted."""

    @property
    def first_seen(self) -> Moment:
        """When it was first seen where it is now."""
        return self.placed_at if self.since is None else self.since

    @property
    def waiting_since(self) -> Moment:
        return self.first_seen if self.lot.since is None else self.lot.since


class Earlier(Record, frozen=True):
    """The repeats of an order that were over when its terms last changed."""

    lots: int = 0
    """Their total quantity, shipped or not."""
    repeats: int = 0
    """How many repeats of the present terms they stand for."""
    owed_since: Moment = 0.0
    """When the first of their lots that had not shipped was due."""


class OpenOrder(Record, frozen=True):
    order: Order
    shipped: int
    changed_at: Moment
    earlier: Earlier = Earlier()
    counted_at: Moment = 0.0
    """When an update last said how much had shipped. That includes all earlier shipments."""

    @property
    def left(self) -> float:
        """The lots yet to ship; infinite if it repeats without end."""
        coming = max(self.order.repeats - self.earlier.repeats, 0) * self.order.lots
        return self.earlier.lots + coming - self.shipped


class Outage(Record, frozen=True):
    since: Moment
    expected_return: Moment | None
    reported_at: Moment


class Maintenance(Record, frozen=True):
    scheduled: MaintenanceScheduled
    reported_at: Moment


class StockMove(Record, frozen=True):
    time: Moment
    product: str
    lots: int
    assembly: str | None = None
    """The lot that these components went into."""
    order: str = ""
    """The order that it was made for, or shipped on."""


class EndedLot(Record, frozen=True):
    time: Moment
    completed: bool
    release_counted: bool = True
    """False if all that was heard of it is its scrapping."""
    made: StockMove | None = None
    """What it added to stock, if that was pieces or for an order."""
    counted_at: Moment = 0.0
    """When those pieces were counted."""


class ClosedOrder(Record, frozen=True):
    product: str
    shipped: int
    changed_at: Moment
    cancelled: bool
    repeating: OpenOrder | None = None
    """Its last terms if it repeated, in case it is sent again with others."""
    counted_at: Moment = 0.0
    due: Moment | None = None


ANY_ORDER = "\n"  # No name has a line break.


def start_key(product: str, order: str = "") -> str:
    """A key of `History.started`: for one order, `ANY_ORDER`, or by default the whole product."""
    return f"{product}\n{order}"


class History(Record, frozen=True):
    """A bounded memory of what is over, by which late events are recognised. No plan needs it."""

    snapshot_at: Moment = _NEVER
    forgotten_at: Moment = _NEVER
    """Lots' ends and stock moves up to this time may have been dropped."""
    ended_lots: dict[str, EndedLot] = field(default_factory=dict)
    stock_moves: tuple[StockMove, ...] = ()
    closed_orders: dict[str, ClosedOrder] = field(default_factory=dict)
    machines_up: dict[str, dict[str, Moment]] = field(default_factory=dict)
    ended_maintenance: dict[str, Moment] = field(default_factory=dict)
    started: dict[str, int] = field(default_factory=dict)
    """By `start_key`: the pieces that came onto the floor, and the lots for an open order."""
    extra_repeats: int = 0
    """What repeating orders count for against the limit on orders, beyond one each."""
    next_maintenance_end: Moment = 0.0
    """No announced maintenance ends before this."""


class State(Record, frozen=True):
    now: Moment = 0.0
    """The time of the newest event."""
    lots: dict[str, KnownLot] = field(default_factory=dict)
    wip_at: Moment | None = None
    """The time of the newest snapshot or move."""
    stock: dict[str, int] = field(default_factory=dict)
    """By product, in the factory's unit, as are all quantities of orders and stock."""
    orders: dict[str, OpenOrder] = field(default_factory=dict)
    down: dict[str, dict[str, Outage]] = field(default_factory=dict)
    """By station, then by machine."""
    maintenance: dict[str, Maintenance] = field(default_factory=dict)
    released: dict[str, int] = field(default_factory=dict)
    """By product: all lots that ever came onto the floor."""
    withdrawn: dict[str, int] = field(default_factory=dict)
    """By product: all that ever left stock, shipped or assembled."""
    history: History = field(default_factory=History)
    past_outages: tuple[PastOutage, ...] = ()
    past_maintenance: tuple[PastMaintenance, ...] = ()
    past_holds: tuple[PastHold, ...] = ()
    demand_updates: int = 0
    """How many demand updates there have been."""
    outages: dict[str, Outages] = field(default_factory=dict)
    """By station."""
    runs: dict[str, dict[str, Runs]] = field(default_factory=dict)
    """By product, then by step."""
    reserved: dict[str, int] = field(default_factory=dict)
    """By order: the part of `stock` that serves only that order, if it is open."""

    def floor(self) -> list[Lot]:
        return [known.lot for known in self.lots.values()]

    @property
    def size(self) -> int:
        """How many entries its dicts and tuples have, with those of its history."""
        values = (*structs.astuple(self), *structs.astuple(self.history))
        return sum(len(each) for each in values if isinstance(each, dict | tuple))

    def produced(self, product: str) -> int:
        """All finished lots ever seen, in stock or gone."""
        return self.stock.get(product, 0) + self.withdrawn.get(product, 0)

    def order_of(self, lot: Lot) -> OpenOrder | None:
        """The one order that `lot` serves. None for a component, or if it names no open order."""
        known = self.orders.get(lot.order)
        return known if known and known.order.product == lot.product else None

    def for_planning(self, now: Moment) -> "State":
        """The state at `now` or its own time, whichever is later, without its history."""
        return self.replace(now=max(now, self.now), history=History())
