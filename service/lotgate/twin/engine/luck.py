"""Random draws as pure functions of a world and a key, so that two plans get the same draws."""

import math

import numpy as np

from lotgate.twin.compiling import compiled

LOTS, FAILURES, REPAIRS, UPKEEP, PIECES = range(5)
"""What a draw is for."""
_SHIFTS = np.uint64(30), np.uint64(27), np.uint64(31), np.uint64(11)
_FACTORS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_STRIDE = np.uint64(0x9E3779B97F4A7C15)


@compiled
def _mixed(bits: np.uint64, number: int) -> np.uint64:
    """The SplitMix64 finaliser."""
    bits = bits + _STRIDE * np.uint64(number + 1)
    bits = (bits ^ (bits >> _SHIFTS[0])) * _FACTORS[0]
    bits = (bits ^ (bits >> _SHIFTS[1])) * _FACTORS[1]
    return bits ^ (bits >> _SHIFTS[2])


@compiled
def key_of(world: int, purpose: int, who: int, nth: int) -> np.uint64:
    return _mixed(_mixed(_mixed(np.uint64(world), purpose), who), nth)


@compiled
def share(key: np.uint64, nth: int) -> float:
    """The key's `nth` draw: uniform, strictly between 0 and 1."""
    return (float(_mixed(key, nth) >> _SHIFTS[3]) + 0.5) / 2.0**53


@compiled
def around(key: np.uint64, nth: int, mean: float, spread: float) -> float:
    """Draws a time: uniform within `spread` of the mean, or exponential if `spread` is negative."""
    if spread < 0:
        return -mean * math.log(share(key, nth))
    return mean + spread * (2 * share(key, nth) - 1)


@compiled
def losses(key: np.uint64, pieces: int, survival: float) -> int:
    """Draws how many pieces are lost. Above a mean of 100 it uses the normal approximation."""
    mean = pieces * (1 - survival)
    if mean > 100:
        normal = math.sqrt(-2 * math.log(share(key, 0))) * math.cos(2 * math.pi * share(key, 1))
        return min(max(int(mean + normal * math.sqrt(mean * survival) + 0.5), 0), pieces)
    lost, passed = 0, 0.0
    while True:  # From one lost piece to the next.
        passed += np.floor(math.log(share(key, lost)) / math.log(survival)) + 1
        if passed > pieces:
            return lost
        lost += 1
