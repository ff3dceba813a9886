"""Times, counts and long lists, as people read them."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from lotgate import console
from lotgate.factory.definition import Factory
from lotgate.factory.units import DAY, HOUR, format_duration, format_moment, to_datetime
from lotgate.v1 import plan_pb2
from lotgate.wire.times import minutes_of


def local_time(time: Timestamp, zone: ZoneInfo) -> datetime:
    return to_datetime(minutes_of(time)).astimezone(zone)


def when(time: Timestamp, zone: ZoneInfo) -> str:
    return format_moment(minutes_of(time), zone)


def due_time(time: Timestamp, factory: Factory) -> str:
    """Formats a due time. Where orders are due at the day's end, midnight is that day's 24:00."""
    text = when(time, factory.zone)
    if factory.due_minute == DAY and text.endswith("00:00"):
        return format_moment(minutes_of(time) - 1, factory.zone)[:-5] + "24:00"
    return text


def quantity(number: int, factory: Factory) -> str:
    return count(number, factory.unit[:-1])


def cost_unit(factory: Factory) -> tuple[str, float]:
    """The unit that costs are shown in, such as "lot-days", and the holding cost of one of them."""
    name, minutes = ("days", DAY) if factory.horizon > 14 * DAY else ("hours", HOUR)
    return f"{factory.unit[:-1]}-{name}", factory.costs.holding * minutes


def length(duration: Duration) -> str:
    return format_duration(minutes_of(duration))


def lateness(order: plan_pb2.OrderOutlook) -> str:
    return length(order.lateness) if order.HasField("ready") else f"over {length(order.lateness)}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def print_first(
    most: int, title: str, header: Sequence[str], rows: Sequence[Sequence[object]]
) -> None:
    """Prints a table of the first `most` rows and counts the rest. With no rows, prints nothing."""
    if rows:
        console.print_table(title, header, rows[:most])
    if len(rows) > most:
        console.say(f"... and {len(rows) - most:,} more; --json lists all.", "dim")
