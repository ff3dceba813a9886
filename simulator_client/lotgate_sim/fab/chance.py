"""Random streams and the distributions of the factory file."""

import math
from collections.abc import Callable
from functools import partial
from random import Random

import numpy as np

from lotgate.factory.step import Step
from lotgate.factory.units import Minutes

Draw = Callable[[], float]


def stream(seed: int, *purpose: object) -> Random:
    """A stream of its own for each purpose, so that no draw depends on a policy's other draws."""
    return Random(repr((seed, *purpose)))


def uniform(random: Random, mean: float, spread: float) -> Draw:
    low, width, share = mean - spread, 2 * spread, random.random
    return lambda: low + width * share()


def exponential_or_uniform(random: Random, mean: float, spread: float | None) -> Draw:
    if spread is None:
        return partial(random.expovariate, 1 / mean)
    return uniform(random, mean, spread)


def processing_time(random: Random, step: Step) -> Draw | None:
    """What draws the step's processing time. None if that is constant."""
    if _is_gamma(step):
        return partial(random.gammavariate, step.cv**-2, step.time * step.cv**2)
    return uniform(random, step.time, step.spread) if step.spread else None


def losses(random: Random, pieces: int, survival: float) -> int:
    """How many pieces are lost, if each survives with this chance."""
    if pieces <= 1_000:
        return sum(random.random() >= survival for _ in range(pieces))
    return int(np.random.default_rng(random.getrandbits(64)).binomial(pieces, 1 - survival))


def expected_rest(step: Step, done: Minutes) -> Minutes:
    """The mean processing time left, given only that `done` has not been enough."""
    if not _is_gamma(step):
        shortest = max(step.time - step.spread, done)
        return max((shortest + step.time + step.spread) / 2 - done, 0.0)
    from scipy.special import gammaincc  # Slow to import, and seldom needed.

    shape, scale = step.cv**-2, step.time * step.cv**2
    longer = float(gammaincc(shape, done / scale))
    if math.isclose(longer, 0, abs_tol=1e-12):
        return scale
    return max(step.time * float(gammaincc(shape + 1, done / scale)) / longer - done, 0.0)


def _is_gamma(step: Step) -> bool:
    return step.time > 0 and step.cv > 1e-6
