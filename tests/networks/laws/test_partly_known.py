"""The laws that bound partly known ones, against linear programs and laws that fit."""

import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from maxplus import ModelError
from networks import convex_order, law
from networks._laws.bounding.cells import bounding_law
from tests.networks.laws.test_cells import excess, is_chain, survival


def three_points(rng, low, mean, high, sd):
    """A random law on at most three points with exactly these facts."""
    after, before = mean + sd**2 / (mean - low), mean - sd**2 / (high - mean)
    if rng.random() < 0.4:
        left = low + (before - low) * Fraction(rng.randint(0, 4), 4)
        right = mean + sd**2 / (mean - left)
        return law({left: (right - mean) / (right - left), right: (mean - left) / (right - left)})
    points = low, before + (after - before) * Fraction(rng.randint(1, 7), 8), high
    atoms = {}
    for x in points:
        y, z = (other for other in points if other != x)
        atoms[x] = (sd**2 + (mean - y) * (mean - z)) / ((x - y) * (x - z))
    return law(atoms)


def random_facts(rng):
    low = Fraction(rng.randint(0, 20), 10)
    mean = low + Fraction(rng.randint(3, 20), 10)
    high = mean + Fraction(rng.choice([3, 10, 37, 100]), 10)
    most = math.sqrt((mean - low) * (high - mean))
    return low, mean, high, Fraction(int(rng.uniform(20, 99) * most), 100)


def bounded(low, mean, high, sd):
    return law(f"bounded({low}, {mean}, {high}, sd={sd})")


def test_without_a_deviation_the_extremes_are_attained():
    service = law("bounded(1, 2, 5)")
    assert bounding_law(service, "lower", 8) == law(2)
    assert bounding_law(service, "upper", 8) == law({1: 0.75, 5: 0.25})
    assert bounding_law(service, "rounded down", 1) == law(1)
    assert bounding_law(service, "rounded up", 8) == law(5)
    for text in ("bounded(2, 2, 5)", "bounded(2, 2, 2)", "bounded(1, 2, 5, sd=0)"):
        assert bounding_law(law(text), "lower", 1) == bounding_law(law(text), "upper", 1) == law(2)


@pytest.mark.parametrize("seed", range(10))
def test_every_law_that_fits_lies_between_exactly(seed):
    rng = random.Random(seed)
    facts = random_facts(rng)
    service = bounded(*facts)
    lower, tight, wide = (
        bounding_law(service, *how) for how in (("lower", 1), ("upper", 2), ("upper", 1))
    )
    assert lower.rational_mean == tight.rational_mean == wide.rational_mean == facts[1]
    assert is_chain([tight, wide], excess)
    for _ in range(4):
        fitting = three_points(rng, *facts)
        assert fitting.moment(2) == pytest.approx(service.moment(2))
        assert is_chain([lower, fitting, tight], excess)
        assert is_chain([bounding_law(service, "rounded down", 16), fitting], survival)


def test_the_extremes_are_those_of_linear_programs():
    service, grid = law("bounded(1, 3, 10, sd=1.5)"), np.linspace(1, 10, 361)
    facts = {"A_eq": [grid**0, grid, grid**2], "b_eq": [1, 3, 11.25]}
    for x in (1.5, 2.6, 3.1, 4.3, 6.1, 9):
        over = np.maximum(grid - x, 0)
        least, most = linprog(over, **facts).fun, -linprog(-over, **facts).fun
        assert least - 2e-3 <= excess(bounding_law(service, "lower", 1), x) <= least + 1e-9
        assert most - 1e-9 <= excess(bounding_law(service, "upper", 1), x) <= 1.008 * most


@pytest.mark.parametrize(
    "facts", [(1, 3, 10, 1.5), (0, 3, 10**6, 1.5), (2, 3, 4, 0.01), (1e-6, 3e-6, 7e-6, 1e-6)]
)
def test_the_upper_variance_is_near_its_limit(facts):
    low, mean, high, sd = facts
    upper = bounding_law(bounded(*facts), "upper", 1)
    limit = sd**2 * (1 + math.log((mean - low) * (high - mean) / sd**2) / 2)
    assert limit <= upper.moment(2) - mean**2 <= 1.003 * limit
    inner = upper.values[1:-1]
    assert len(inner) < 200 and all(x.denominator.bit_count() == 1 for x in inner)


def test_the_largest_deviation_leaves_one_law():
    service = law("bounded(1, 2, 6, sd=2)")
    assert bounding_law(service, "lower", 1) == bounding_law(service, "upper", 1)
    assert bounding_law(service, "lower", 1) == law({1: 0.8, 6: 0.2})


@pytest.mark.parametrize("text", ["erlang(3, mean=2)", "uniform(0, 4)", "exponential(mean=2)", "2"])
def test_ageing_laws_lie_between_the_extremes_of_nbue(text):
    service, fitting = law("nbue(mean=2)"), law(text)
    assert convex_order(bounding_law(service, "lower", 1), fitting)
    assert convex_order(fitting, bounding_law(service, "upper", 1))
    u = np.linspace(0.01, 0.99, 99)
    assert (bounding_law(service, "rounded down", 16).ppf(u) <= fitting.ppf(u)).all()


@pytest.mark.parametrize("text", ["bounded(1, 3, 10, sd=1.5)", "nbue(mean=1/3)"])
def test_text_and_pickles_give_the_law_back(text):
    service = law(text)
    assert str(service) == text
    assert pickle.loads(pickle.dumps(service)) == service != law("bounded(1, 3, 10)")
    assert convex_order(service.rational_mean, service)
    with pytest.raises(ModelError, match="needs the full law"):
        service.sf(1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bounded(1, 3, 10, sd=4)", "largest possible is 3.74165$"),
        ("bounded(1, 1, 10, sd=1)", "largest possible is 0$"),
        ("bounded(0, 1e-9, 3e-9, sd=1)", "largest possible is 1.41421e-09$"),
        ("bounded(1, 3, 10, sd=-1)", "sd -1 is negative"),
        (
            "bounded(1, 3, sd=1.5)",
            "missing its high: without a longest.*generous high costs little",
        ),
        ("bounded(1, 3, inf, sd=1.5)", "finite high.*generous"),
        ("nbue()", "missing its mean"),
        ("nbue(mean=0)", "above 0"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ModelError, match=message):
        law(text)
