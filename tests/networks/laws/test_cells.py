"""Bounding laws and the convex order, against stop-loss transforms computed here."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from maxplus import MaxPlusError, ModelError
from networks import convex_order, law
from networks._laws.bounding.cells import bounding_law, discrete_law

RANDOM = np.random.default_rng(7)
SPECS = [
    "uniform(2, 4)",
    "uniform(1000.0001, 1000.0009)",
    "uniform(0.1234567891, 3.14159265358979)",
    "triangular(1, 2, 5)",
    "triangular(0, 0, 1e-9)",
    "pert(1, 1.3, 6)",
    "exponential(mean=3.5)",
    "gamma(0.2, mean=1)",
    "hyperexponential({0.01: 0.01, 2: 0.99})",
    "lognormal(mean=2, sd=3)",
    "weibull(1.5, 2)",
    stats.beta(0.5, 0.5, 1, 2),
    stats.pareto(2.5),
    stats.poisson(20),
    stats.rv_histogram(([1, 0, 3], [1, 2, 3, 5]), density=False),
    RANDOM.gamma(3, size=5000),
    np.append(RANDOM.uniform(1, 2, size=997).round(2), 400),
]
LAWS = [law(spec) for spec in SPECS]

quick = settings(derandomize=True, deadline=None, max_examples=60)
times = st.one_of(st.integers(0, 12), st.fractions(0, 10, max_denominator=9), st.floats(1e-3, 100))
discrete_laws = st.dictionaries(times, st.integers(1, 500), min_size=1, max_size=12).map(
    lambda table: law({x: Fraction(n, sum(table.values())) for x, n in table.items()})
)


def excess(service, x):
    return sum(
        p * max(v - x, 0) for v, p in zip(service.values, service.probabilities, strict=True)
    )


def survival(service, x):
    return sum(p for v, p in zip(service.values, service.probabilities, strict=True) if v > x)


def is_chain(laws, measure):
    return all(
        measure(first, x) <= measure(second, x)
        for first, second in pairwise(laws)
        for x in {0, *first.values, *second.values}
    )


def test_uniform_cells_are_the_textbook_ones():
    service = law("uniform(1, 6)")
    for cells in (1, 2, 3, 4, 5, 12):
        width, share = Fraction(5, cells), Fraction(1, cells)
        middles = {1 + width * i + width / 2: share for i in range(cells)}
        ends = {1 + width * i: share / (1 if 0 < i < cells else 2) for i in range(cells + 1)}
        assert discrete_law(service, "lower", cells) == law(middles)
        assert discrete_law(service, "upper", cells) == law(ends)


@pytest.mark.parametrize(
    "text", ["triangular(1.25, 2, 5.1)", "pert(0.001, 0.002, 0.0075)", "bounded(1, 2.3456, 7)"]
)
def test_one_cell_is_exact(text):
    service = law(text)
    upper = bounding_law(service, "upper", 1)
    assert bounding_law(service, "lower", 1) == law(service.rational_mean)
    assert upper.values == (service.low, service.high)
    assert upper.rational_mean == service.rational_mean


@pytest.mark.parametrize("service", LAWS, ids=lambda service: str(service)[:30])
def test_bounds_hold_and_tighten(service):
    lowers = [discrete_law(service, "lower", cells) for cells in (1, 2, 4, 8, 16, 32)]
    uppers = [discrete_law(service, "upper", cells) for cells in (32, 16, 8, 4, 2, 1)]
    assert is_chain(lowers, excess)
    assert convex_order(lowers[-1], service, increasing=True)
    assert convex_order(discrete_law(service, "lower", 7), service, increasing=True)
    assert lowers[0].mean == pytest.approx(service.mean, rel=4e-4)
    if math.isinf(service.high):
        assert uppers == [None] * 6
    else:
        assert is_chain(uppers, excess)
        assert convex_order(service, uppers[0], increasing=True)
        assert uppers[-1].mean == pytest.approx(service.mean, rel=1e-4)
    variance = service.moment(2) - service.mean**2
    kept = sum(
        p * (x - lowers[0].low) ** 2
        for x, p in zip(lowers[-1].values, lowers[-1].probabilities, strict=True)
    )
    assert kept > (0.7 if math.isinf(service.high) else 0.98) * variance


@pytest.mark.parametrize("service", LAWS, ids=lambda service: str(service)[:30])
def test_rounded_laws_are_stochastically_ordered(service):
    u = np.linspace(0.0003, 0.9997, 400)
    downs = [discrete_law(service, "rounded down", cells) for cells in (1, 2, 4, 16)]
    assert is_chain(downs, survival)
    assert (downs[-1].ppf(u) <= service.ppf(u)).all()
    assert downs[-1].mean > downs[0].mean
    if math.isinf(service.high):
        assert discrete_law(service, "rounded up", 4) is None
    else:
        ups = [discrete_law(service, "rounded up", cells) for cells in (16, 4, 2, 1)]
        assert is_chain(ups, survival)
        assert (ups[0].ppf(u) >= service.ppf(u)).all()


def test_measured_times_reduce_to_short_numbers():
    service = law(RANDOM.lognormal(1, 0.4, size=20_000))
    for bound in (discrete_law(service, "lower", 4), discrete_law(service, "upper", 4)):
        assert len(bound.values) <= 5
        assert all((value * 8000).denominator == 1 for value in bound.values)
        assert all(p.denominator <= 10**6 for p in bound.probabilities)


@quick
@given(discrete_laws, st.integers(1, 7))
def test_discrete_laws_are_bounded_exactly(service, cells):
    few, many = cells, 2 * cells
    lowers, uppers = (
        [discrete_law(service, "lower", n) for n in (few, many)],
        [discrete_law(service, "upper", n) for n in (many, few)],
    )
    assert is_chain([*lowers, service, *uppers], excess)
    assert len(lowers[0].values) <= cells
    assert len(uppers[1].values) <= cells + 1
    downs = [discrete_law(service, "rounded down", n) for n in (few, many)]
    assert is_chain(
        [*downs, service, *(discrete_law(service, "rounded up", n) for n in (many, few))], survival
    )


@pytest.mark.parametrize("cells", [0, 1.5, "2", 10**9])
def test_bad_cells(cells):
    with pytest.raises(MaxPlusError, match="cells"):
        discrete_law(LAWS[0], "lower", cells)


@quick
@given(discrete_laws, discrete_laws)
def test_order_of_discrete_laws_by_brute_force(first, second):
    for other in (second, discrete_law(first, "upper", 2), discrete_law(first, "lower", 2)):
        expected = is_chain([first, other], excess)
        assert convex_order(first, other, increasing=True) is expected
        assert convex_order(first, other) is (
            expected and first.rational_mean == other.rational_mean
        )


def test_discrete_order_has_no_tolerance():
    tiny = Fraction(1, 10**30)
    narrow = {0: Fraction(1, 4), 1: Fraction(1, 2), 2: Fraction(1, 4)}
    wide = {0: Fraction(1, 4) + tiny, 1: Fraction(1, 2) - 2 * tiny, 2: Fraction(1, 4) + tiny}
    assert convex_order(narrow, wide)
    assert not convex_order(wide, narrow)


@pytest.mark.parametrize(
    ("smaller", "larger"),
    [
        (3, "uniform(2, 4)"),
        ("triangular(2, 3, 4)", "uniform(2, 4)"),
        ("pert(2, 3, 4)", "triangular(2, 3, 4)"),
        ("uniform(0, 2)", "exponential(mean=1)"),
        ("erlang(3, mean=1)", "erlang(2, mean=1)"),
        ("exponential(mean=2)", "hyperexponential({1: 1/2, 1/3: 1/2})"),
        ("lognormal(mean=1, sd=1)", "lognormal(mean=1, sd=1.01)"),
        ("exponential(mean=1)", stats.lomax(3, scale=2)),
        (stats.beta(2, 2), "uniform(0, 1)"),
        (stats.binom(10, 0.3), stats.poisson(3)),
        (2, "bounded(1, 2, 5)"),
        ("bounded(1, 2, 5)", {1: 0.75, 5: 0.25}),
    ],
)
def test_known_orders(smaller, larger):
    assert convex_order(smaller, larger) is True
    assert convex_order(smaller, larger, increasing=True) is True
    if "bounded" not in f"{smaller}{larger}":
        assert convex_order(larger, smaller) is False
        assert convex_order(larger, smaller, increasing=True) is False


def test_orders_that_fail():
    assert not convex_order("uniform(1, 2)", "uniform(1, 3)")
    assert convex_order("uniform(1, 2)", "uniform(1, 3)", increasing=True)
    # These cross only between the atoms, or far out in the tail.
    assert not convex_order({2.49: 0.5, 3.51: 0.5}, "uniform(2, 4)")
    assert convex_order({2.5: 0.5, 3.5: 0.5}, "uniform(2, 4)")
    assert not convex_order("exponential(mean=1)", 1000, increasing=True)
    assert not convex_order("lognormal(mean=1, sd=0.1)", "exponential(mean=1)")
    assert not convex_order("bounded(1, 2, 5)", 1, increasing=True)
    with pytest.raises(ModelError, match="for some laws"):
        convex_order("bounded(2, 3, 4)", "uniform(2, 4)")
