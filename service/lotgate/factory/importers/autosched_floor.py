"""The stations and routes of an AutoSched model, as the keys of a factory file."""

from collections import Counter
from typing import Any, TypeAlias

from lotgate.factory.importers.autosched_tables import Folder, Row

Keys: TypeAlias = dict[str, Any]


class ImportedFloor:
    """Converts stations and routes. `left_out` counts what a factory file cannot express."""

    def __init__(self, folder: Folder, left_out: Counter[str]) -> None:
        self._folder, self._left_out = folder, left_out
        tools = folder.rows("tool.txt.1l", "tool.txt", required=True)
        self._tools = {row.text("STNFAM"): row for row in tools}
        self._moves = {(r.get("FROMLOC"), r.get("TOLOC")): r for r in folder.rows("fromto.txt")}
        self._lot_sizes: dict[str, Counter[float]] = {name: Counter() for name in self._tools}
        self._setups: dict[str, set[str]] = {name: set() for name in self._tools}

    def route(self, part: Row, pieces: float) -> dict[str, Keys]:
        """Converts a part's route for lots of so many pieces. Keys are AutoSched's step numbers."""
        rows = self._folder.rows(part.text("ROUTEFILE"), required=True)
        rows = [row for row in rows if row.get("ROUTE") in ("", part.get("ROUTE"))] or rows
        names = {row.text("STEP"): row.get("DESC") or row.get("STEP") for row in rows}
        if len(set(names.values())) < len(names):
            names = {number: f"{number}_{name}" for number, name in names.items()}
        if len(names) < len(rows):
            raise part.error("ROUTEFILE", "its route uses a step number twice")
        return {
            row.get("STEP"): self._step(row, part, names, pieces) | self._transport(row, after)
            for row, after in zip(rows, [*rows[1:], None], strict=True)
        }

    def stations(self) -> list[Keys]:
        """Converts the stations. Call `route` first: it collects their lot sizes and setups."""
        stations = {
            name: {"name": name, "machines": round(tool.number("STNQTY", 1))} | self._changes(tool)
            for name, tool in self._tools.items()
        }
        failures = {row.text("DOWNCALNAME"): row for row in self._folder.rows("downcal.txt")}
        upkeep = {row.text("PMCALNAME"): row for row in self._folder.rows("pmcal.txt")}
        for link in self._folder.rows("attach.txt"):
            column = {"stngrp": "STNGRP", "stn": "STN"}.get(link.get("RESTYPE"), "STNFAM")
            resource = link.get("RESNAME")
            names = [name for name, tool in self._tools.items() if tool.get(column) == resource]
            self._left_out["calendars attached to no station"] += not names
            for name in names:
                if link.get("CALTYPE") == "down":
                    self._fail(stations[name], failures[link.name("CALNAME", "calendar", failures)])
                else:
                    self._maintain(stations[name], upkeep[link.name("CALNAME", "calendar", upkeep)])
                    self._left_out["first dates of maintenance (FOA)"] += bool(link.get("FOA"))
        ruled = sum(bool(tool.get("RULE")) for tool in self._tools.values())
        self._left_out["stations' own dispatch rules (RULE)"] += ruled
        return list(stations.values())

    def _step(self, row: Row, part: Row, names: dict[str, str], pieces: float) -> Keys:
        station = row.name("STNFAM", "station", self._tools)
        step: Keys = {"step": names[row.get("STEP")], "station": station}
        step |= self._times(row, self._tools[station], pieces)
        self._lot_sizes[station][pieces] += 1
        if row.get("PTPER") == "per_batch":
            most = max(1, int(row.number("BATCHMX") / pieces))
            least = min(most, max(1, -int(-row.number("BATCHMN", 0) // pieces)))
            group = self._batch_group(row, self._tools[station], step["step"], part)
            step["batch"] = {"min": least, "max": most} | _given(groups=group and [group])
        if setup := row.get("SETUP"):
            step |= _given(setup=setup, setup_time=row.minutes("STIME", "STUNITS", 0))
            self._setups[station].add(setup)
        if (percent := row.number("StepPercent", 100)) != 100:
            step["sampling"] = max(percent / 100, 1e-6)
        if share := row.number("REWORK", 0) / 100:
            step["rework"] = {"to": names[row.name("RWKSTEP", "step", names)], "share": share}
        same_machine = row.get("SVESTN") == "yes"
        self._left_out["returns of a lot to the same machine (SVESTN)"] += same_machine
        self._left_out["limits on the time between steps (CQT)"] += bool(row.get("CQT"))
        self._left_out["setups repeated for every lot (WHEN)"] += row.get("WHEN") == "always"
        return step

    def _batch_group(self, row: Row, tool: Row, name: str, part: Row) -> str:
        """Names the lots that may share a batch. Empty: all at steps that have this `name`."""
        criterion = tool.get("BATCHCRITF")
        if criterion == "crit_sameroutestep":
            return f"{part.get('ROUTE') or part.get('ROUTEFILE')}/{row.get('STEP')}"
        other = bool(criterion)
        self._left_out["other batch criteria; steps of one name mix (BATCHCRITF)"] += other
        return "" if row.get("DESC") == name else row.get("DESC")

    def _times(self, row: Row, tool: Row, pieces: float) -> Keys:
        run, spread = row.minutes("PTIME", "PTUNITS"), row.spread("PTIME", "PDIST", "PTUNITS")
        if interval := row.minutes("PartInterval", "PartIntUnits", 0):
            run, machine = run + (pieces - 1) * interval, pieces * interval
        else:
            if row.get("PTPER") == "per_piece":
                run, spread = run * pieces, spread * pieces
            machine = row.minutes("BatchInterval", "BatchIntUnits", 0) or run
        handling = tool.minutes("LTIME", "LTUNITS", 0) + tool.minutes("ULTIME", "ULTUNITS", 0)
        time = run + handling
        # With room for two lots, one is loaded while the other runs.
        machine += 0 if tool.number("STNCAP", 1) >= 2 else handling
        known = row.get("PDIST") in ("", "constant", "uniform", "exponential")
        self._left_out["shapes of processing times, whose means are kept (PDIST)"] += not known
        return {"time": time} | _given(
            spread=spread,
            cv=run / time if time and row.get("PDIST") == "exponential" else 0,
            machine_time=machine if machine != time else 0,
        )

    def _transport(self, row: Row, following: Row | None) -> Keys:
        if following is None:
            return {}
        stations = (each.name("STNFAM", "station", self._tools) for each in (row, following))
        here, there = (self._tools[name].get("STNFAMLOC") for name in stations)
        if not (move := self._moves.get((here, there))):
            return {}
        return _given(
            transport=move.minutes("DTIME", "DUNITS"),
            transport_spread=move.spread("DTIME", "DDIST", "DUNITS"),
        )

    def _changes(self, tool: Row) -> Keys:
        if not (needed := self._setups[tool.get("STNFAM")]):
            return {}
        changes = [
            ({"from": row.get("CURSETUP")} if row.get("CURSETUP") else {})
            | {"to": row.get("NEWSETUP"), "time": row.minutes("STIME", "STUNITS")}
            for row in self._folder.rows("setup.txt")
            if row.get("NEWSETUP") in needed and row.get("CURSETUP") in {"", *needed}
        ]
        runs = {
            round(row.number("MINRUN", 0))
            for row in self._folder.rows("setupgrp.txt")
            if tool.get("SETUPGRP") and row.get("SETUP") in needed
        }
        self._left_out["differences in one station's minimum runs (MINRUN)"] += len(runs) > 1
        return _given(setups=changes, min_run=max(runs, default=0))

    def _fail(self, station: Keys, row: Row) -> None:
        if "mtbf" in station:
            self._left_out["failure calendars after a station's first"] += 1
            return
        by_use = row.get("DOWNCALTYPE") not in ("", "mttf_by_cal")
        self._left_out["clocks of failures by use, which become calendar time"] += by_use
        for key, prefix in (("mtbf", "MTTF"), ("mttr", "MTTR")):
            station[key] = row.minutes(prefix, f"{prefix}UNITS")
            if row.get(f"{prefix}DIST") in ("uniform", "constant"):
                station[f"{key}_spread"] = row.spread(prefix, f"{prefix}DIST", f"{prefix}UNITS")

    def _maintain(self, station: Keys, row: Row) -> None:
        if "pieces" in (row.get("MTBPMUNITS"), row.get("PMCALTYPE").removeprefix("mtbpm_by_")):
            sizes = self._lot_sizes[station["name"]]
            if not sizes:
                return  # No route uses the station, so this never falls due.
            due = {"every_lots": max(1.0, row.number("MTBPM") / sizes.most_common(1)[0][0])}
        else:
            due = {"every": row.minutes("MTBPM", "MTBPMUNITS")}
        length = _given(
            duration=row.minutes("MTTR", "MTTRUNITS"),
            spread=row.spread("MTTR", "MTTRDIST", "MTTRUNITS"),
        )
        station.setdefault("maintenance", []).append(due | length)


def _given(**keys: object) -> Keys:
    """Drops the keys that are zero or empty, which a factory file leaves out."""
    return {key: value for key, value in keys.items() if value}
