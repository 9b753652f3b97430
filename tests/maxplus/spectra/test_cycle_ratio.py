import math
import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from maxplus import MaxPlusError, ModelError, max_cycle_ratio
from tests.maxplus.reference import E


def has_positive_cycle(size, arcs):
    values = [0] * size
    for _ in range(size + 1):
        before = list(values)
        for tail, head, weight in arcs:
            values[head] = max(values[head], values[tail] + weight)
    return values != before


WEIGHTS = {
    "ties": lambda draw: Fraction(draw.randint(0, 2)),
    "signed": lambda draw: Fraction(draw.randint(-50, 50), draw.randint(1, 9)),
    "below float precision": lambda draw: 1 + Fraction(draw.randint(0, 9), 10**40),
    "beyond float range": lambda draw: Fraction(draw.randint(-9, 9) * 10 ** draw.choice([0, 400])),
    "floats": lambda draw: draw.uniform(-1, 1),
    "float ties": lambda draw: draw.choice([0.1, 0.2, 0.3]),
    "wide floats": lambda draw: draw.choice([-1e25, draw.random()]),
}


TRANSITS = {
    "whole": lambda draw: 1,
    "thirds": lambda draw: Fraction(draw.randint(1, 4), 3),
    "floats": lambda draw: draw.random() * 10.0 ** draw.choice([0, 0, -12]),
}


@pytest.mark.parametrize(
    ("kind", "transit"),
    [
        *((kind, "whole") for kind in WEIGHTS),
        *((kind, "thirds") for kind in ("ties", "below float precision")),
        *((kind, "floats") for kind in ("floats", "float ties", "wide floats")),
    ],
)
def test_the_cycle_attains_the_ratio_and_none_beats_it(kind, transit):
    draw = random.Random(kind)
    for _ in range(60):
        size = draw.randint(1, 20)
        ends = [(draw.randrange(size), draw.randrange(size)) for _ in range(draw.randint(1, 70))]
        tails, heads = zip(*ends, strict=True)
        weights = [WEIGHTS[kind](draw) for _ in ends]
        tokens = [draw.randint(tail >= head, 2) * TRANSITS[transit](draw) for tail, head in ends]
        found = max_cycle_ratio(tails, heads, weights, tokens)
        if found.ratio == E:
            assert not has_positive_cycle(size, [(*pair, 1) for pair in ends])
            continue
        assert found.cycle == tuple(tails[arc] for arc in found.arcs)
        assert found.cycle[1:] + found.cycle[:1] == tuple(heads[arc] for arc in found.arcs)
        tokens = list(map(Fraction, tokens))
        ratio = sum(Fraction(weights[k]) for k in found.arcs) / sum(tokens[k] for k in found.arcs)
        if isinstance(weights[0], Fraction):
            assert isinstance(found.ratio, Fraction)
            assert found.ratio == ratio
        else:
            assert found.ratio == pytest.approx(float(ratio), rel=1e-15)
            ratio += abs(ratio) / 10**12
        reduced = [(*ends[k], Fraction(weights[k]) - ratio * tokens[k]) for k in range(len(ends))]
        assert not has_positive_cycle(size, reduced)


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_cycle_in_a_long_two_way_line(seed):
    size, generator = 20_000, np.random.default_rng(seed)
    steps = np.arange(size - 1)
    forward, backward = generator.random((2, size - 1))
    names = generator.permutation(size) if seed else np.arange(size)
    found = max_cycle_ratio(
        names[np.r_[steps, steps + 1]],
        names[np.r_[steps + 1, steps]],
        np.r_[forward, backward],
        np.repeat([0, 1], size - 1),
    )
    assert found.ratio == (forward + backward).max()


def test_graphs_without_cycles_and_odd_names():
    for arcs in (([], [], [], []), ([0, 1], [1, 2], [1, 1], [0, 1]), ([0], [0], [E], [1])):
        found = max_cycle_ratio(*arcs)
        assert (found.ratio, found.cycle) == (E, ())
    found = max_cycle_ratio([7, 10**15, 7, 7], [10**15, 7, 10**15, 3], [1, 2, 4, 99])
    assert (found.ratio, found.cycle, found.arcs) == (3, (7, 10**15), (2, 1))
    assert max_cycle_ratio([0, 1], [1, 0], [1e308, 1e308]).ratio == 1e308


def test_fractional_transit_times_keep_exact_numbers_exact():
    ends = [0, 1, 1], [1, 0, 1]
    assert max_cycle_ratio(*ends, [3, 4, 1], [Fraction(1, 10), 2, 1]).ratio == Fraction(10, 3)
    assert max_cycle_ratio(*ends, [3, 4, 1], [0.5, 1.5, 0.25]).cycle == (1,)
    assert max_cycle_ratio(*ends, [3.5, 4, 1], [Fraction(1, 2), 2, 1]).ratio == 3.0


def test_a_cycle_without_tokens_is_named():
    with pytest.raises(ModelError, match="1 → 2 → 1 holds no token"):
        max_cycle_ratio([0, 1, 2], [0, 2, 1], [9, 1, 1], [1, 0, 0])


@pytest.mark.parametrize(
    "arcs",
    [
        *[([0], [0, 1], [1], [1]), ([-1], [0], [1], [1]), ([0.5], [0], [1], [1])],
        *[([0], [0], [math.nan], [1]), ([0], [0], [math.inf], [1]), ([0], [0], ["1"], [1])],
        *[([0], [0], [1], [-1]), ([0], [0], [1], [1e-200]), ([0], [0], [1], [math.inf])],
    ],
)
def test_bad_arcs(arcs):
    with pytest.raises(MaxPlusError):
        max_cycle_ratio(*arcs)


def test_graph_algorithms_load_no_dense_products():
    code = "import sys; from maxplus import step_response; "
    code += "sys.exit('maxplus._products.dense' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
