"""The whole definition of a factory, and the defaults that follow from its routes."""

import math
from collections.abc import Mapping
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, ValidationError, model_validator

from lotgate.factory.calendar import Calendar, ClockTime, minute_of_day
from lotgate.factory.consistency import inconsistencies, keys_for_pieces
from lotgate.factory.errors import InputError, Problem
from lotgate.factory.fields import Name, StrictModel
from lotgate.factory.product import Product
from lotgate.factory.settings import Costs, Planning
from lotgate.factory.station import Station
from lotgate.factory.step import Step
from lotgate.factory.units import DAY, Minutes, format_duration

MAX_PERIODS = 5_000
_ROUND_PERIODS = (0.1, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 240, 480, 720, DAY)


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"unknown time zone {name[:80]!r}; write it as 'Europe/Berlin'") from None
    return name


class Factory(StrictModel):
    """A checked, immutable definition. Its fields are the keys of the factory file."""

    name: Name
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    unit: Literal["lots", "pieces"] = "lots"
    due_time: ClockTime = "00:00"
    planning: Planning = Planning()
    costs: Costs = Costs()
    stations: Annotated[tuple[Station, ...], Field(min_length=1, max_length=2_000)]
    products: Annotated[tuple[Product, ...], Field(min_length=1, max_length=1_000)]
    calendars: Annotated[tuple[Calendar, ...], Field(max_length=100)] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        problems = list(
            inconsistencies(self.stations, self.products, self.calendars, self.planning, self.costs)
        )
        if not self.counts_pieces:
            problems += keys_for_pieces(self.products)
        if problems := problems or list(self._horizon_problems()):
            raise InputError(problems)
        return self

    def _horizon_problems(self) -> list[Problem]:
        times = self.with_components({each.name: each.raw_time_of(1) for each in self.products})
        name, longest = max(times.items(), key=lambda item: item[1])
        if self.horizon < self.period:
            cause = "is shorter than the period"
        elif self.horizon < longest:
            cause = f"is shorter than the route of {name!r}, which takes {format_duration(longest)}"
        elif self.horizon > MAX_PERIODS * self.period:
            cause = f"is more than {MAX_PERIODS:,} periods; lengthen planning.period"
        else:
            return []
        return [Problem("planning.horizon", f"{format_duration(self.horizon)} {cause}")]

    def with_planning(self, **settings: object) -> "Factory":
        """A checked copy with these keys of `[planning]` replaced."""
        data = self.model_dump(exclude_unset=True)
        return parse_factory(data | {"planning": data.get("planning", {}) | settings})

    @property
    def counts_pieces(self) -> bool:
        return self.unit == "pieces"

    @property
    def due_minute(self) -> Minutes:
        """`due_time` as minutes after midnight."""
        return minute_of_day(self.due_time)

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def station_index(self) -> dict[str, int]:
        return {station.name: index for index, station in enumerate(self.stations)}

    @cached_property
    def product_index(self) -> dict[str, int]:
        return {product.name: index for index, product in enumerate(self.products)}

    @cached_property
    def step_index(self) -> dict[str, dict[str, int]]:
        """By product, then by step: the place in the route."""
        return {
            product.name: {step.step: index for index, step in enumerate(product.route)}
            for product in self.products
        }

    @cached_property
    def setups_at(self) -> dict[str, set[str]]:
        """By station that has any: the setups that its steps need."""
        found: dict[str, set[str]] = {}
        for step in (step for product in self.products for step in product.route):
            for option in step.options:
                if option.station and option.setup is not None:
                    found.setdefault(option.station, set()).add(option.setup)
        return found

    @cached_property
    def steps_at(self) -> dict[str, list[tuple[str, int]]]:
        """By station: the steps that it can do, as product and place on the route."""
        found: dict[str, list[tuple[str, int]]] = {}
        for product in self.products:
            for place, step in enumerate(product.route):
                for station in step.stations:
                    found.setdefault(station, []).append((product.name, place))
        return found

    def station(self, name: str) -> Station:
        return self.stations[self.station_index[name]]

    def product(self, name: str) -> Product:
        return self.products[self.product_index[name]]

    def step(self, product: str, name: str) -> Step:
        return self.product(product).route[self.step_index[product][name]]

    def calendar_of(self, station: Station) -> Calendar | None:
        return next((each for each in self.calendars if each.name == station.calendar), None)

    def calendar_at(self, step: Step) -> Calendar | None:
        """The calendar of the step's own station, if it has one."""
        return self.calendar_of(self.station(step.station)) if step.station else None

    def working_share_at(self, step: Step) -> float:
        return self.working_shares[step.station] if step.station else 1.0

    @cached_property
    def components_first(self) -> tuple[Product, ...]:
        """The products, each after all that go into it."""
        graph = {p.name: [each.product for each in p.components] for p in self.products}
        return tuple(map(self.product, TopologicalSorter(graph).static_order()))

    @cached_property
    def raw_lead_times(self) -> dict[str, Minutes]:
        """By product: its raw time, plus that of its slowest chain of components."""
        return self.with_components({product.name: product.raw_time for product in self.products})

    def with_components(self, times: Mapping[str, Minutes]) -> dict[str, Minutes]:
        """Adds to each product's time that of its slowest chain of components."""
        total: dict[str, Minutes] = {}
        for product in self.components_first:
            before = max((total[each.product] for each in product.components), default=0.0)
            total[product.name] = before + times[product.name]
        return total

    @cached_property
    def working_shares(self) -> dict[str, float]:
        """By station: the share of an ordinary week that it works."""
        calendars = {each.name: self.calendar_of(each) for each in self.stations}
        return {name: each.working_share if each else 1.0 for name, each in calendars.items()}

    @cached_property
    def calendar_times(self) -> dict[str, Minutes]:
        """By product: its raw time, with each step stretched by the time off shift."""
        return {
            product.name: sum(
                (step.time / self.working_share_at(step) + step.transport) * step.sampling
                for step in product.usual_route
            )
            for product in self.products
        }

    @cached_property
    def has_chance(self) -> bool:
        """Whether anything is random. When recurring maintenance first falls due counts as such."""
        return any(each.mtbf or each.maintenance for each in self.stations) or any(
            step.has_chance for product in self.products for step in product.route
        )

    @cached_property
    def period(self) -> Minutes:
        """`planning.period`, or by default a round length near a sixth of the longest route."""
        if self.planning.period:
            return self.planning.period
        horizon = self.planning.horizon
        wanted = max(max(self.raw_lead_times.values()) / 6, (horizon or 0) / 200)
        nearest = min(_ROUND_PERIODS, key=lambda length: abs(math.log(length / max(wanted, 0.1))))
        return min(nearest, horizon or math.inf)

    @cached_property
    def horizon(self) -> Minutes:
        """`planning.horizon`, or 4 x the longest route + the longest break, at least 60 periods."""
        if self.planning.horizon:
            return self.planning.horizon
        calendars = filter(None, map(self.calendar_of, self.stations))
        wanted = 4 * max(self.with_components(self.calendar_times).values())
        wanted += max((each.longest_break for each in calendars), default=0.0)
        least = max(60, math.ceil(4 * max(self.raw_lead_times.values()) / self.period))
        return max(least, min(math.ceil(wanted / self.period), MAX_PERIODS)) * self.period


def parse_factory(data: Any) -> Factory:
    """Checks the keys of a factory file. Raises `InputError`, naming each field at fault."""
    try:
        return Factory.model_validate(data)
    except ValidationError as invalid:
        raise InputError(problems_of(invalid)) from None


def problems_of(invalid: ValidationError) -> list[Problem]:
    problems: list[Problem] = []
    for error in invalid.errors():
        cause = error.get("ctx", {}).get("error")
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in error["loc"])
        if isinstance(cause, InputError):
            problems += cause.problems
        elif error["type"] != "too_short":
            problems.append(Problem(path.lstrip("."), str(cause or _in_plain_words(error["msg"]))))
        elif not error["input"]:  # A list is also too short if its items were all refused.
            problems.append(Problem(path.lstrip("."), "must not be empty"))
    return problems[:100]


def _in_plain_words(message: str) -> str:
    if message.startswith("Input should be a valid dictionary"):
        return "must be a table of keys"
    for pydantic_words, ours in (
        ("Input should be a valid tuple", "must be a list"),
        ("Input should", "must"),
        ("Tuple should", "must"),
        ("Field required", "is required"),
    ):
        message = message.replace(pydantic_words, ours)
    return message
