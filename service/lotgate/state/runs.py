"""Times a step from the move that begins it to the one that ends it."""

from lotgate.factory.units import DAY, Moment
from lotgate.factory.working_time import worked_between
from lotgate.state.draft import Draft
from lotgate.state.events import Lot
from lotgate.state.observations import Runs
from lotgate.state.state import KnownLot

_LONGEST_RUN = 400 * DAY


def began(draft: Draft, known: KnownLot, lot: Lot, time: Moment) -> Moment | None:
    """When processing began, after any setup, if a move to `lot` shows it to be under way."""
    if not lot.remaining or lot.held:
        return None
    if known.lot.step == lot.step and known.lot.remaining:
        return known.began
    step = draft.factory.step(lot.product, lot.step)
    listed = draft.factory.station(step.station).setups if step.station and step.setup else ()
    longest_setup = max([step.setup_time, *(each.time for each in listed if each.to == step.setup)])
    return time + min(max(lot.remaining - step.minutes(lot.quantity), 0), longest_setup)


def record_end(draft: Draft, known: KnownLot, lot: Lot | None, time: Moment) -> None:
    """Counts the run that ends with a move to `lot`, or with the lot's completion if that is None.

    A move that says nothing of when the run ended counts for nothing. Nor does an interrupted run,
    or one that may have been at an alternative station. It counts as if of the product's usual lot.
    """
    was, factory = known.lot, draft.factory
    if known.began is None or not 0 < time - known.began < _LONGEST_RUN:
        return
    route, places = factory.product(was.product).route, factory.step_index[was.product]
    place = places[was.step]
    step, now_at = route[place], places[lot.step] if lot else len(route)
    left_machine = lot is not None and now_at == place and lot.remaining == 0
    arrived = now_at == place + 1 and (lot is None or lot.remaining is None)
    if not (declared := step.minutes(was.quantity)) or not (left_machine or arrived):
        return
    if step.alternatives and was.station != step.station:
        return
    if step.station and _interrupted(draft, known, step.station):
        return
    end = time if left_machine else time - step.transport
    by_step = draft.runs.get(was.product, {})
    minutes = worked_between(factory, step.station, known.began, end)
    if step.time_per_piece:
        minutes *= step.minutes(factory.product(was.product).usual_pieces) / declared
    runs = by_step.get(was.step, Runs()).with_run(minutes)
    draft.runs[was.product] = by_step | {was.step: runs}


def _interrupted(draft: Draft, known: KnownLot, station: str) -> bool:
    """Whether its machine was down during the run, or any machine if the lot names none."""
    assert known.began is not None
    down, machine = draft.down.get(station, {}), known.lot.machine
    back = draft.machines_up.get(station, {})
    stopped = [*down, *(name for name, time in back.items() if time > known.began)]
    return machine in stopped if machine else bool(stopped)
