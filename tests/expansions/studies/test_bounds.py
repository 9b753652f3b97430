import math
import random
from itertools import pairwise

import pytest

import expansions
import maxplus
import networks
from tests import ROOT
from tests.expansions.series.test_series import UPPER
from tests.support import random_network

ASSEMBLY = ROOT / "examples" / "assembly.toml"
SIMULATED = [4.3223, 4.6691, 5.1092, 5.6866, 6.4794, 7.6406, 9.5204, 13.154, 23.661]


def in_order(*figures):
    return all(a.value - 2 * a.error <= b.value + 2 * b.error for a, b in pairwise(figures))


def any_law(rng, _):
    low = rng.randint(0, 3)
    high = low + rng.randint(1, 4)
    mode = round(rng.uniform(low, high), 1)
    measured = [round(rng.uniform(low, high), 3) for _ in range(50)]
    shapes = [f"{name}({low}, {mode}, {high})" for name in ("triangular", "pert")]
    return rng.choice([high, f"uniform({low}, {high})", *shapes, networks.samples(measured)])


def test_the_assembly_table():
    table = expansions.bounds(networks.load(ASSEMBLY), at="assemble", seed=1)
    for row, simulated, upper in zip(table, SIMULATED, UPPER, strict=True):
        assert row.rate == pytest.approx(row.load / 4)
        assert row.lower.value == pytest.approx(4 + 2 * row.load / (1 - row.load), rel=1e-10)
        assert row.upper.value == pytest.approx(upper, rel=1e-3)
        assert abs(row.upper.value - upper) <= row.upper.error + 4e-6 * upper
        assert abs(row.simulated.value - simulated) <= 2 * row.simulated.error + 1e-4 * simulated


def test_four_cells_close_the_gap():
    net = networks.load(ASSEMBLY)
    half, heavy = expansions.bounds(
        net, at="assemble", loads=[0.5, 0.9], cells=4, simulate=False, seed=1
    )
    assert (half.lower.value, half.upper.value) == pytest.approx((6.4508, 6.5289), rel=1e-3)
    for row, truth in ((half, 6.4794), (heavy, 23.661)):
        assert row.gap < 0.015
        assert row.lower.value + row.lower.error < truth < row.upper.value - row.upper.error


def test_one_queue_against_pollaczek_khinchine():
    # Two cells of uniform(0, 4): the means {1, 3}, and the ends {0, 2, 4}.
    (row,) = expansions.bounds(networks.tandem(["uniform(0, 4)"]), at="s1", rates=0.25, cells=2)
    assert (row.lower.value, row.upper.value) == pytest.approx((5 / 4, 6 / 4))


@pytest.mark.parametrize("seed", range(12))
def test_the_simulated_value_lies_between_and_cells_only_tighten(seed):
    rng = random.Random(seed)
    net, at = random_network(rng, law=any_law)
    asked = rng.choice([{}, {}, {"moment": 2}, {"lateness": 0.5}])
    options = {"at": at, "job": rng.choice([None, None, 3]), "tolerance": 0.02, "seed": seed}
    load = rng.choice([0.3, 0.6])
    (wide,) = expansions.bounds(net, loads=[load], **options, **asked)
    (tight,) = expansions.bounds(net, loads=[load], cells=2, simulate=False, **options, **asked)
    assert in_order(wide.lower, tight.lower, wide.simulated, tight.upper, wide.upper)


@pytest.mark.parametrize("asked", [{"tail": 9}, {"tail": 3}, {"quantile": 0.9}, {"quantile": 0.2}])
@pytest.mark.parametrize("cells", [1, 4])
def test_tails_and_quantiles(asked, cells):
    net = networks.tandem(["uniform(1, 3)", "triangular(0, 1, 4)"], buffers=0)
    (row,) = expansions.bounds(net, loads=0.6, cells=cells, seed=1, **asked)
    assert in_order(row.lower, row.simulated, row.upper)
    assert row.upper.value < (1.0001 if "tail" in asked else 30)


def test_a_tail_bound_holds_where_the_convex_order_does_not():
    # The two-point law has less of its mass above 1.5 than this one, of the same mean and ends.
    actual = expansions.waiting_time(networks.tandem([{0: 0.05, 2: 0.9, 4: 0.05}]), load=0.05)
    two_point = expansions.waiting_time(networks.tandem([{0: 0.5, 4: 0.5}]), load=0.05)
    (row,) = expansions.bounds(networks.tandem(["bounded(0, 2, 4)"]), loads=0.05, tail=1.5)
    assert two_point.sf(1.5).value < actual.sf(1.5).value <= row.upper.value
    assert row.simulated is None


def test_a_wanted_gap():
    net = networks.tandem(["uniform(0, 4)"])
    (row,) = expansions.bounds(net, at="s1", rates=0.25, gap=0.005, simulate=False)
    assert row.gap <= 0.005 and row.cells > 2
    assert row.lower.value <= 4 / 3 <= row.upper.value
    with pytest.warns(maxplus.MaxPlusWarning, match="bounded laws allow no less"):
        (row,) = expansions.bounds(networks.tandem(["bounded(0, 2, 4)"]), loads=0.5, gap=0.01)
    assert "not reached" in row.upper.note


def test_unbounded_support_has_a_lower_bound_only():
    (row,) = expansions.bounds(networks.tandem(["exponential(mean=1)"]), loads=0.5, seed=1)
    assert row.lower.value == pytest.approx(1.5)
    assert row.simulated.value == pytest.approx(2, abs=2 * row.simulated.error)
    assert row.upper.value == math.inf
    assert '"s1"' in row.upper.note and "no largest value" in row.upper.note


def test_an_unstable_upper_network_gives_an_infinite_bound():
    for law in ("uniform(0, 2)", "bounded(0, 1, 2)"):
        line = networks.tandem([law, law], buffers=0)  # γ is 1 below, 4/3 if uniform, 3/2 above
        (row,) = expansions.bounds(line, rates=[0.7], simulate=False)
        assert math.isfinite(row.lower.value) and row.upper.value == math.inf
        assert "unstable" in row.upper.note
        with pytest.raises(maxplus.UnstableError):
            expansions.bounds(line, rates=[0.5, 1.01])
    assert row.load == pytest.approx(0.7 * 1.5)


def test_large_networks_fall_back_to_simulation():
    line = networks.tandem([f"uniform({1 + i % 3}, {4 + i % 4})" for i in range(20)])
    (row,) = expansions.bounds(line, loads=0.6, seed=1, tolerance=0.01)
    assert row.lower.method.startswith("direct") and row.upper.method.startswith("simulation")
    assert row.lower.value < row.simulated.value < row.upper.value


@pytest.mark.parametrize(
    "options",
    [
        {"loads": [0.5], "rates": [0.1]},
        {"loads": []},
        {"loads": "0.5"},
        {"cells": 0},
        {"tail": 3, "quantile": 0.5},
        {"quantile": 95},
        {"at": "s9"},
    ],
)
def test_bad_options(options):
    with pytest.raises(maxplus.MaxPlusError):
        expansions.bounds(networks.tandem([1]), **options)
