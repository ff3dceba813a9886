"""Intervals and tests, on samples small enough to check with a printed table."""

from pytest import approx

from lotgate_sim.paper.significance import bartlett, newman_keuls
from lotgate_sim.studies.estimates import difference, mean_of, ratio


def test_an_interval_uses_students_t():
    assert mean_of([1, 2, 3]) == approx((2, 4.3027 / 3**0.5), rel=1e-4)
    assert mean_of([5]) == (5, None)


def test_pairing_removes_what_the_samples_share():
    assert difference([11, 21, 41], [10, 20, 40]) == (1, 0)
    assert ratio([5, 10, 20], [10, 20, 40]) == approx((0.5, 0))
    assert ratio([9, 10, 11], [10, 10, 10]) == approx((1, 0.43027 / 3**0.5), rel=1e-4)
    assert ratio([1, 2], [0, 0]) is None


def around(mean, width=1.0):
    return [mean + width * offset for offset in (-3, -1, 0, 1, 3)]


def test_newman_keuls_asks_more_of_a_wider_range():
    """The standard error is 1. With 12 degrees of freedom q is 3.08 for two means, 3.77 for 3."""

    def letters(*means):
        return newman_keuls(dict(zip("xyz", map(around, means), strict=True)))

    assert list(letters(7, 0, 3.5).items()) == [("y", "a"), ("z", "b"), ("x", "c")]
    assert letters(0, 2, 4) == {"x": "a", "y": "ab", "z": "b"}
    assert letters(0, 0.2, 3.6) == {"x": "a", "y": "a", "z": "a"}


def test_bartlett_tells_variances_apart():
    assert bartlett({"a": around(0), "b": around(9)}) == approx(1)
    assert bartlett({"a": around(0), "b": around(0, 10)}) < 0.001
    assert bartlett({"a": around(0), "b": around(0, 0)}) == 0
