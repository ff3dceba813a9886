"""A policy as it is written on the command line: `base-stock:level=4:cap=20`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import cast, get_args

from lotgate.factory.dispatch import Dispatch
from lotgate.factory.errors import InputError, unknown
from lotgate.factory.settings import Policy
from lotgate.factory.units import LONGEST, parse_duration
from lotgate_sim.policies.rules import RULES, Knob
from lotgate_sim.policies.service import definition
from lotgate_sim.policies.sizing import Sizing
from lotgate_sim.policies.timetable import scheduled_starts
from lotgate_sim.scenario import Scenario

NAMES: tuple[str, ...] = (*get_args(Policy), *RULES)
_LISTS = ("replan_on", "major_stations")


@dataclass(frozen=True)
class PolicySpec:
    """A checked policy, with the scenario under that policy's dispatch rule."""

    label: str
    name: str
    scenario: Scenario
    given: Mapping[str, float]
    """A rule's parameters that are not to be tuned."""
    planning: Mapping[str, object]
    """A service policy's keys of `[planning]`. Empty for a rule."""
    picks_dispatch: bool = False
    """Whether tuning also finds the best standard dispatch rule."""

    def under(self, dispatch: Dispatch) -> "PolicySpec":
        return replace(self, scenario=replace(self.scenario, dispatch=dispatch))


def parse_policy(text: str, scenario: Scenario) -> PolicySpec:
    label = text.strip()
    name, *pairs = (part.strip() for part in label.split(":"))
    if name not in NAMES:
        cause = f"{unknown('policy', name, NAMES)} (there are {', '.join(NAMES)})"
        raise InputError.at("policy", cause)
    try:
        settings = _settings(pairs)
        dispatch = settings.pop("dispatch", scenario.dispatch)
        if not (picks := dispatch == "best" and name in RULES):
            scenario = replace(scenario, dispatch=_dispatch(dispatch))
        if name not in RULES:
            return PolicySpec(label, name, scenario, {}, _planning(name, settings, scenario))
        given = _given(settings, RULES[name].knobs(Sizing(scenario)))
    except InputError as error:
        raise error.within(f"policy {name}, ") from None
    if name == "scheduled":
        next(scheduled_starts(scenario), None)  # Refuses a table without starts.
    return PolicySpec(label, name, scenario, given, {}, picks)


def parse_policies(texts: Iterable[str], scenario: Scenario) -> list[PolicySpec]:
    specs = [parse_policy(text, scenario) for text in texts]
    if not specs or len({spec.label for spec in specs}) < len(specs):
        raise InputError.at("--policies", "names a policy twice" if specs else "names none")
    return specs


def policy_text(spec: PolicySpec, parameters: Mapping[str, float]) -> str:
    """The rule with all its parameters as text for `--policy`, which then needs no tuning."""
    settings = [f"{key}={value:.10g}" for key, value in parameters.items()]
    picked = [f"dispatch={spec.scenario.dispatch}"] * spec.picks_dispatch
    return ":".join([spec.name, *settings, *picked])


def _settings(pairs: list[str]) -> dict[str, str]:
    settings = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.rpartition("="))
        if not (key and equals and value):
            raise InputError.at(repr(pair[:80]), "write each setting as KEY=VALUE")
        if key in settings:
            raise InputError.at(key, "is given twice")
        settings[key] = value
    return settings


def _dispatch(name: str) -> Dispatch:
    if name == "best":
        raise InputError.at("dispatch", "'best' is for rules; the service has dispatch=plan")
    if name not in get_args(Dispatch):
        raise InputError.at("dispatch", unknown("rule", name, get_args(Dispatch)))
    return cast(Dispatch, name)


def _planning(name: str, settings: dict[str, str], scenario: Scenario) -> dict[str, object]:
    for key in ("policy", "clock"):
        if key in settings:
            raise InputError.at(key, "is set by the simulator")
    planning: dict[str, object] = {
        key: value.split("+") if key in _LISTS else value for key, value in settings.items()
    }
    planning["policy"] = name
    definition(scenario.factory, planning)
    return planning


def _given(settings: dict[str, str], knobs: dict[str, Knob]) -> dict[str, float]:
    """The settings as numbers. `level` holds for each product that has no `level.PRODUCT`."""
    given = {}
    for key in sorted(settings, key=lambda key: "." in key):
        meant = [name for name in knobs if key in (name, name.partition(".")[0])]
        if not meant:
            known = [*dict.fromkeys(name.partition(".")[0] for name in knobs), "dispatch"]
            cause = f"{unknown('parameter', key, [*known, *knobs])} (it takes {', '.join(known)})"
            raise InputError.at(key[:80], cause)
        for name in meant:
            given[name] = _number(key, settings[key], knobs[name])
    return given


def _number(key: str, text: str, knob: Knob) -> float:
    try:
        value = parse_duration(text) if knob.is_time else float(text)
    except ValueError as error:
        raise InputError.at(key, str(error) if knob.is_time else "must be a number") from None
    high = LONGEST if knob.is_time else 1e6
    if not knob.low <= value <= high:
        raise InputError.at(key, f"must be from {knob.low:,.10g} to {high:,.0f}")
    if knob.whole and value != math.floor(value):
        raise InputError.at(key, "must be a whole number")
    return value
