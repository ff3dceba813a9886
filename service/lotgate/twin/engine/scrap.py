"""Scrap. What the plan did not allow for is made again, since the next plan would replace it."""

import math

from lotgate.twin.compiling import compiled
from lotgate.twin.engine import luck
from lotgate.twin.engine.agenda import schedule
from lotgate.twin.engine.targets import count_ahead
from lotgate.twin.tables import CRUMB, FINISHED, LOT_APPEARS, MOVING, NONE, Record, World

REDONE = 1 << 20
"""Added to a lot's count of draws when it goes back, so that it gets new random draws."""


@compiled
def scrap(w: World, index: int) -> None:
    """Scraps a whole lot, and starts it again if its pool has no allowance left."""
    lot = w.lots[index]
    pool = w.pools[lot.pool]
    count_ahead(w, w.products[lot.product].first_step, lot.step, -1)
    if pool.scrapped + 1 <= pool.spare + CRUMB:
        pool.scrapped += 1
        lot.place = FINISHED
    else:
        _start_again(w, index)


@compiled
def lose_pieces(w: World, lot: Record) -> None:
    """Draws the pieces lost at the lot's step. The lot owes those beyond its pool's allowance."""
    survival, pool = w.steps[lot.step].survival, w.pools[lot.pool]
    if survival >= 1:
        return
    key = luck.key_of(w.clock[0].world, luck.PIECES, lot.key, lot.draws)
    lost = luck.losses(key, lot.pieces, survival)
    count_ahead(w, w.products[lot.product].first_step, lot.step, -lost)
    borne = min(lost, max(int(pool.spare - pool.scrapped + CRUMB), 0))
    pool.scrapped += borne
    lot.pieces -= lost
    lot.owed += lost - borne


@compiled
def make_up(w: World, index: int) -> None:
    """Sends a lot round its route again, to make the pieces that it owes."""
    lot = w.lots[index]
    lot.pieces = math.ceil(lot.owed / w.products[lot.product].survival) + 1
    w.pools[lot.pool].spare += lot.pieces - lot.owed
    lot.owed = 0
    _start_again(w, index)


@compiled
def _start_again(w: World, index: int) -> None:
    lot = w.lots[index]
    product = w.products[lot.product]
    lot.step, lot.rest, lot.reworked = product.first_step, -1.0, 0
    lot.furthest = lot.option = NONE
    lot.place, lot.at = MOVING, w.clock[0].now + product.remake_time
    lot.entered, lot.draws = lot.at, lot.draws + REDONE
    schedule(w, product.remake_time, LOT_APPEARS, index)
