"""Puts a situation into a blueprint's tables: lots in their places, and known events to come."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, repeat
from typing import NamedTuple, TypeAlias, get_args

import numpy as np

from lotgate.factory.dispatch import Ranking
from lotgate.factory.units import Minutes
from lotgate.factory.working_time import Times, WorkingTime
from lotgate.twin import tables
from lotgate.twin.blueprint import Blueprint, table
from lotgate.twin.situation import Situation
from lotgate.twin.tables import CHANGING, NONE, Table, World

_Run: TypeAlias = tuple[int | None, int, Minutes, Minutes, int]
"""Its machine if that is known, station, when it was seen, the time left, and a number."""


class Room(NamedTuple):
    """What plays of one situation need besides."""

    span: Minutes
    """How far calendars are laid out."""
    releases: int = 0
    component_orders: Mapping[int, Times] = {}
    """By component with orders of its own: due time and lots, in turn."""


class Loaded(NamedTuple):
    world: World
    memory: Table
    """The buffer under the world's changing tables."""


def load(blueprint: Blueprint, situation: Situation, room: Room) -> Loaded:
    return _Loader(blueprint, situation, room).finish()


class _Loader:
    """Events that share a time happen in the order in which they are added here."""

    def __init__(self, blueprint: Blueprint, situation: Situation, room: Room) -> None:
        self._blueprint, self._situation, self._room = blueprint, situation, room
        self._start = float(situation.lots["seen"].min(initial=0.0))
        self._stations, self._machines = blueprint.stations.copy(), blueprint.machines.copy()
        self._products = blueprint.products.copy()
        self._lanes = np.zeros(len(blueprint.steps), tables.LANE)
        self._events: list[tuple[Minutes, int, int]] = []
        self._stops: list[dict[str, float]] = []
        self._times: list[Times] = [np.zeros(0)]
        self._lots = self._lot_table()
        self._named = self._name_machines()

        off_machine, waiting = self._resume_runs()
        self._add_shifts()
        self._add_repairs()
        self._add_absences()
        self._wear = self._with_announced_upkeep()
        for lot, start, _ in situation.holds:
            self._add(start, tables.HOLD_BEGINS, lot)
        for lot, _, end in situation.holds:  # So that a hold which follows another leaves no gap.
            self._add(end, tables.HOLD_ENDS, lot)
        for kind, indices in ((tables.LOT_RESUMES, off_machine), (tables.LOT_APPEARS, waiting)):
            self._events += zip(situation.lots["seen"][indices].tolist(), repeat(kind), indices)

    def _add(self, time: Minutes, kind: int, who: int) -> None:
        if time < math.inf:
            self._events.append((max(time, self._start), kind, who))

    def _add_times(self, times: Times) -> tuple[int, int]:
        first = sum(map(len, self._times))
        self._times.append(times)
        return first, first + len(times)

    def _lot_table(self) -> Table:
        seen = self._situation.lots
        lots = np.zeros(len(seen) + self._room.releases, tables.LOT)
        known = lots[: len(seen)]
        for field in ("product", "priority", "due", "pool", "pieces", "good"):
            known[field] = seen[field]
        known["step"] = self._blueprint.first_steps[seen["product"]] + seen["step"]
        known["rest"] = np.where(seen["waits"], -1, seen["remaining"])
        known["at"] = known["entered"] = seen["since"]
        known["key"] = -1 - np.arange(len(seen))
        for field in ("after", "furthest", "machine", "option"):
            lots[field] = NONE
        if len(self._blueprint.options) > len(self._blueprint.steps):
            self._take_options(known)
        return lots

    def _take_options(self, lots: Table) -> None:
        """A lot in process at an unknown station is at the first of its step's that has room."""
        blueprint, seen, running = self._blueprint, self._situation.lots, Counter[int]()
        at, room = blueprint.options["station"], self._stations["up"]
        for index in np.argsort(-seen["step"], kind="stable").tolist():
            options = blueprint.options_of(lots["step"][index])
            found = [each for each in options if at[each] == seen["station"][index]]
            if seen["remaining"][index]:
                found += [each for each in options if running[at[each]] < room[at[each]]]
                running[at[(found or options)[0]]] += 1
            lots["option"][index] = found[0] if found else NONE

    def _name_machines(self) -> dict[tuple[int, str], int]:
        """Machines that are or were down count from a station's end, the latest first."""
        named: dict[tuple[int, str], int] = {}
        taken: Counter[int] = Counter()
        for station, name, *_ in sorted(self._situation.repairs, key=lambda each: -each.end):
            if (station, name) not in named:
                machines = self._machines_of(station)
                named[station, name] = machines[-1 - taken[station] % len(machines)]
                taken[station] += 1
        return named

    def _machines_of(self, station: int) -> range:
        return range(self._stations["machine"][station], self._stations["machine_end"][station])

    def _resume_runs(self) -> tuple[list[int], list[int]]:
        """Gives lots in process their machines. Returns those that have none, and those that wait.

        Lots of a batch step that end together share a machine. Lots for which there is no machine
        have left theirs already, and so have held lots.
        """
        seen, lots = self._situation.lots, self._lots[: len(self._situation.lots)]
        options = np.where(lots["option"] == NONE, lots["step"], lots["option"])
        steps, held = self._blueprint.options, np.zeros(len(seen), bool)
        for lot, start, end in self._situation.holds:
            held[lot] |= start <= seen["seen"][lot] < end
        waits = seen["waits"] | (held & (seen["remaining"] != 0))
        runs = ~waits & (seen["remaining"] != 0) & (steps["takes_machine"][options] > 0)
        travels = ~waits & (seen["remaining"] == 0)
        lots["rest"][travels] = (seen["since"] - seen["seen"])[travels]
        rank = np.argsort(-seen["step"], kind="stable")
        off_machine, waiting = rank[(~waits & ~runs)[rank]].tolist(), rank[waits[rank]]

        placed = self._on_machines(self._runs(rank[runs[rank]], options), off_machine)
        machines, firsts = list(placed), [members[0] for members in placed.values()]
        for members in placed.values():
            if len(members) > 1:
                lots["after"][members[:-1]] = members[1:]
        running = list(chain.from_iterable(placed.values()))
        lots["option"][running], lots["machine"][firsts] = options[running], machines
        self._machines["lot"][machines] = firsts
        self._machines["setup"][machines] = steps["setup"][options[firsts]]
        self._events += zip(seen["seen"][firsts].tolist(), repeat(tables.LOT_RESUMES), firsts)
        waiting = waiting[np.lexsort((seen["since"][waiting], -seen["priority"][waiting]))]
        return off_machine, waiting.tolist()

    def _runs(self, lots: Table, options: Table) -> dict[_Run, list[int]]:
        """The lots in each run."""
        seen, steps = self._situation.lots[lots], self._blueprint.options
        columns = (
            lots,
            *(steps[key][options[lots]] for key in ("station", "batch_max")),
            *(seen[key] for key in ("machine", "seen", "remaining")),
        )
        runs: dict[_Run, list[int]] = {}
        together: Counter[tuple[object, ...]] = Counter()
        for lot, station, size, machine, at, rest in zip(
            *(x.tolist() for x in columns), strict=True
        ):
            named, nth = self._named.get((station, machine)), -1 - lot
            if size:
                nth = together[named, station, at, rest] // size
                together[named, station, at, rest] += 1
            runs.setdefault((named, station, at, rest, nth), []).append(lot)
        return runs

    def _on_machines(self, runs: dict[_Run, list[int]], left: list[int]) -> dict[int, list[int]]:
        """The lots on each machine. Those that get none are added to `left`."""
        taken, placed = {named for named, *_ in runs}, dict[int, list[int]]()
        free: dict[int, Iterator[int]] = {}
        for (named, station, _, _, _), members in runs.items():
            if station not in free:
                free[station] = (each for each in self._machines_of(station) if each not in taken)
            machine = next(free[station], None) if named is None else named
            if machine is None or machine in placed:
                left += members
            else:
                placed[machine] = members
        return placed

    def _add_shifts(self) -> None:
        factory, laid_out = self._blueprint.factory, {}
        for index, spec in enumerate(factory.stations):
            if spec.calendar is None:
                continue
            if spec.calendar not in laid_out:
                span = self._situation.now, self._start, self._room.span
                edges = WorkingTime(factory.calendar_of(spec), factory.zone, *span).edges
                is_open = bool(len(edges) and edges[0] <= self._start)
                laid_out[spec.calendar] = (*self._add_times(edges), is_open)
            first, end, is_open = laid_out[spec.calendar]
            station = self._stations[index]
            station["calendar"] = station["gate_shift"] = first
            station["calendar_end"], station["shift"] = end, first + is_open
            self._add(self._start, tables.SHIFT_CHANGES, index)

    def _add_stop(self, machine: int, end: Minutes) -> int:
        self._stops.append({"machine": machine, "end": end})
        return len(self._stops) - 1

    def _add_repairs(self) -> None:
        for station, name, start, end, guessed in self._situation.repairs:
            machine = self._named[station, name]
            stop = self._add_stop(machine, end)
            self._add(start, tables.OUTAGE_BEGINS, stop)
            if guessed and self._stations["mtbf"][station]:
                self._machines["down"][machine] = tables.GUESSED
            else:
                self._add(end, tables.OUTAGE_ENDS, stop)
                self._machines["down"][machine] |= end >= 0

    def _add_absences(self) -> None:
        """Each takes the last of the machines that are there, or else those back soonest."""
        back: defaultdict[int, Minutes] = defaultdict(lambda: -math.inf)
        for station, name, _, end, _ in self._situation.repairs:
            machine = self._named[station, name]
            back[machine] = max(back[machine], end)
        for station, start, end, count, _ in sorted(self._situation.absences, key=lambda a: a[:2]):
            start = max(start, self._start)
            if start < min(end, self._room.span):
                turns = sorted((max(back[m], start), -m) for m in self._machines_of(station))
                for _, machine in turns[:count]:
                    back[-machine] = max(back[-machine], end)
                    self._add(start, tables.ABSENCE_BEGINS, self._add_stop(-machine, end))

    def _with_announced_upkeep(self) -> Table:
        wear = self._blueprint.wear.copy()
        starts: defaultdict[int, list[Minutes]] = defaultdict(list)
        for station, start, _, count, upkeep in self._situation.absences:
            if upkeep is not None and start >= 0:
                first = self._machines["wear"][self._stations["machine"][station]]
                starts[first + upkeep] += [start] * count
        for place, times in starts.items():
            wear["announced"][place], wear["announced_end"][place] = self._add_times(np.sort(times))
        return wear

    def _set_targets(self) -> dict[str, float]:
        """Gives each step the target of its next lot. Returns the rule's weights."""
        blueprint, situation, lanes = self._blueprint, self._situation, self._lanes
        targets = situation.targets
        assert targets
        lanes["lead"] = targets.lead
        lanes["ahead"] = blueprint.lots_ahead(situation.lots, situation.all_stock)
        rows = [
            np.column_stack((np.append(times, math.inf), np.append(counts.cumsum(), math.inf)))
            for times, counts in zip(targets.due, targets.lots, strict=True)
        ]
        first, _ = self._add_times(np.concatenate(rows).ravel())
        for index, pairs in enumerate(rows):
            route = lanes[blueprint.routes[index]]
            row = pairs[:, 1].searchsorted(route["ahead"], "right")
            route["row"], route["target"] = first + 2 * row, pairs[row, 0] - route["lead"]
            self._products["due"][index], first = first, first + pairs.size
        return {"setup_weight": targets.setup_weight, "time_weight": targets.time_weight}

    def finish(self) -> Loaded:
        blueprint, situation, products = self._blueprint, self._situation, self._products
        pools = np.zeros(len(situation.stock), tables.POOL)
        pools["stock"] = situation.stock
        for product, orders in self._room.component_orders.items():
            products["order"][product], products["order_end"][product] = self._add_times(orders)
        clock = {
            "rule": get_args(Ranking).index(blueprint.rule.ranking),
            "minds_setups": blueprint.rule.minds_setups,
            "counts_pieces": blueprint.factory.counts_pieces,
            "now": self._start,
            "serial": len(self._events),
            "entries": len(self._events),
            "first_new": len(situation.lots),
            "gate_first": NONE,
            "gate_at": math.inf,
        }
        if blueprint.rule.ranking == "plan":
            clock |= self._set_targets()
        changing = {
            "clock": table(tables.CLOCK, [clock]),
            "lanes": self._lanes,
            "stations": self._stations,
            "machines": self._machines,
            "wear": self._wear,
            "products": products,
            "pools": pools,
            "lots": self._lots,
            "agenda": self._agenda(),
        }
        memory = np.concatenate([changing[name].view(np.int64) for name in CHANGING])
        views, at = {}, 0
        for name in CHANGING:
            views[name] = np.ndarray(len(changing[name]), changing[name].dtype, memory, at)
            at += changing[name].nbytes
        world = World(
            **views,
            steps=blueprint.options,
            upkeeps=blueprint.upkeeps,
            changes=blueprint.changes,
            stops=table(tables.STOP, self._stops),
            links=blueprint.links,
            quantiles=blueprint.quantiles,
            times=np.concatenate(self._times),
            releases=np.zeros(0, tables.RELEASE),
            finished=np.zeros(len(self._lots)),
            totals=np.zeros(len(self._lots)),
            started=np.zeros(self._room.releases),
            load=np.zeros(0),
            trace=np.zeros(0, tables.RUN),
        )
        return Loaded(world, memory)

    def _agenda(self) -> Table:
        """A sorted list is a heap. There is room for every timer that can be set at once."""
        timers = len(self._lots) + 3 * len(self._machines) + 2 * len(self._stations)
        agenda = np.zeros(len(self._events) + timers + len(self._blueprint.wear), tables.ENTRY)
        if self._events:
            times, kinds, who = np.array(self._events).T
            serials = times.argsort(kind="stable")
            known = agenda[: len(serials)]
            known["time"], known["serial"] = times[serials], serials
            known["kind"], known["who"] = kinds[serials], who[serials]
        return agenda
