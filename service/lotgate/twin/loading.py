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
"""Identifies a run: machine if known, station, time seen, time left, and a number to break ties."""


class Room(NamedTuple):
    """What the tables must have room for, beyond the situation itself."""

    span: Minutes
    """How far calendars are laid out."""
    releases: int = 0
    component_orders: Mapping[int, Times] = {}
    """By component that has orders of its own: pairs of due time and lots, flattened."""


class Loaded(NamedTuple):
    world: World
    memory: Table
    """The buffer under the world's changing tables."""


def load(blueprint: Blueprint, situation: Situation, room: Room) -> Loaded:
    return _Loader(blueprint, situation, room).finish()


class _Loader:
    """Fills the tables. Events with the same time happen in the order in which they are added."""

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
            self._add_event(start, tables.HOLD_BEGINS, lot)
        for lot, _, end in situation.holds:  # So that a hold which follows another leaves no gap.
            self._add_event(end, tables.HOLD_ENDS, lot)
        for kind, indices in ((tables.LOT_RESUMES, off_machine), (tables.LOT_APPEARS, waiting)):
            self._events += zip(situation.lots["seen"][indices].tolist(), repeat(kind), indices)

    def _add_event(self, time: Minutes, kind: int, who: int) -> None:
        if time < math.inf:
            self._events.append((max(time, self._start), kind, who))

    def _add_times(self, times: Times) -> tuple[int, int]:
        """Appends to the world's `times`, and returns the range that they take there."""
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
            self._assign_stations(known)
        return lots

    def _assign_stations(self, lots: Table) -> None:
        """Sets each lot's `option`: its reported station, or if it runs, the first with room."""
        blueprint, seen, running = self._blueprint, self._situation.lots, Counter[int]()
        station, up = blueprint.options["station"], self._stations["up"]
        for index in np.argsort(-seen["step"], kind="stable").tolist():
            options = blueprint.options_of(lots["step"][index])
            found = [each for each in options if station[each] == seen["station"][index]]
            if seen["remaining"][index]:
                found += [each for each in options if running[station[each]] < up[station[each]]]
                running[station[(found or options)[0]]] += 1
            lots["option"][index] = found[0] if found else NONE

    def _name_machines(self) -> dict[tuple[int, str], int]:
        """Gives each machine named in a repair an index, counting from its station's end."""
        named: dict[tuple[int, str], int] = {}
        taken: Counter[int] = Counter()
        for repair in sorted(self._situation.repairs, key=lambda each: -each.end):
            station, name = repair.station, repair.machine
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

        placed = self._place(self._runs(rank[runs[rank]], options), off_machine)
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
        """Groups lots in process into runs: each alone, or in batches of lots that end together."""
        seen, steps = self._situation.lots[lots], self._blueprint.options
        of_step = [steps[key][options[lots]].tolist() for key in ("station", "batch_max")]
        of_lot = [seen[key].tolist() for key in ("machine", "seen", "remaining")]
        runs: dict[_Run, list[int]] = {}
        together: Counter[tuple[object, ...]] = Counter()
        rows = zip(lots.tolist(), *of_step, *of_lot, strict=True)
        for lot, station, size, machine, at, rest in rows:
            named, nth = self._named.get((station, machine)), -1 - lot
            if size:
                nth = together[named, station, at, rest] // size
                together[named, station, at, rest] += 1
            runs.setdefault((named, station, at, rest, nth), []).append(lot)
        return runs

    def _place(self, runs: dict[_Run, list[int]], unplaced: list[int]) -> dict[int, list[int]]:
        """Gives each run a machine, and returns the lots by machine. The rest join `unplaced`."""
        taken, placed = {named for named, *_ in runs}, dict[int, list[int]]()
        free: dict[int, Iterator[int]] = {}
        for (named, station, _, _, _), members in runs.items():
            if station not in free:
                free[station] = (each for each in self._machines_of(station) if each not in taken)
            machine = next(free[station], None) if named is None else named
            if machine is None or machine in placed:
                unplaced += members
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
            self._add_event(self._start, tables.SHIFT_CHANGES, index)

    def _add_stop(self, machine: int, end: Minutes) -> int:
        self._stops.append({"machine": machine, "end": end})
        return len(self._stops) - 1

    def _add_repairs(self) -> None:
        for repair in self._situation.repairs:
            machine = self._named[repair.station, repair.machine]
            stop = self._add_stop(machine, repair.end)
            self._add_event(repair.start, tables.OUTAGE_BEGINS, stop)
            if repair.guessed and self._stations["mtbf"][repair.station]:
                self._machines["down"][machine] = tables.GUESSED
            else:
                self._add_event(repair.end, tables.OUTAGE_ENDS, stop)
                self._machines["down"][machine] |= repair.end >= 0

    def _add_absences(self) -> None:
        """Schedules absences, each on the machines back soonest, or the station's last on a tie."""
        back: defaultdict[int, Minutes] = defaultdict(lambda: -math.inf)
        for repair in self._situation.repairs:
            machine = self._named[repair.station, repair.machine]
            back[machine] = max(back[machine], repair.end)
        for absence in sorted(self._situation.absences, key=lambda a: (a.station, a.start)):
            start, end = max(absence.start, self._start), absence.end
            if start < min(end, self._room.span):
                machines = self._machines_of(absence.station)
                in_turn = sorted(machines, key=lambda m: (max(back[m], start), -m))
                for machine in in_turn[: absence.machines]:
                    back[machine] = max(back[machine], end)
                    self._add_event(start, tables.ABSENCE_BEGINS, self._add_stop(machine, end))

    def _with_announced_upkeep(self) -> Table:
        wear = self._blueprint.wear.copy()
        starts: defaultdict[int, list[Minutes]] = defaultdict(list)
        for absence in self._situation.absences:
            if absence.upkeep is not None and absence.start >= 0:
                first = self._machines["wear"][self._stations["machine"][absence.station]]
                starts[first + absence.upkeep] += [absence.start] * absence.machines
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
        """Builds the heap of events by sorting them, with room for all that can be pending."""
        timers = len(self._lots) + 3 * len(self._machines) + 2 * len(self._stations)
        agenda = np.zeros(len(self._events) + timers + len(self._blueprint.wear), tables.ENTRY)
        if self._events:
            times, kinds, who = np.array(self._events).T
            serials = times.argsort(kind="stable")
            known = agenda[: len(serials)]
            known["time"], known["serial"] = times[serials], serials
            known["kind"], known["who"] = kinds[serials], who[serials]
        return agenda
