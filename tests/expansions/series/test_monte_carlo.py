import json
import math
import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import scipy.stats
import sympy

import expansions
import networks
from expansions import p_k
from expansions._series.monte_carlo.points import directions, fill_points
from maxplus import LimitError, MaxPlusError, ModelError
from tests import DATA, ROOT

REFERENCE = json.loads((DATA / "networks.json").read_text())
ASSEMBLY = networks.load(ROOT / "examples/assembly.toml")


def sample(model, at, *, terms=4, samples=2**14, seed=1, **asked):
    return expansions.coefficients(
        model, terms, at=at, method="monte-carlo", samples=samples, seed=seed, **asked
    )


def assert_close(found, expected, precision=0.2):
    expected = np.array(expected, dtype=float)
    assert np.all(np.abs(found.values - expected) <= 2 * np.array(found.errors))
    assert np.all(found.errors <= precision * np.abs(expected))
    assert not any(found.noise)


def coverage(model, at, exact, seeds):
    runs = [sample(model, at, terms=len(exact), samples=2048, seed=seed) for seed in range(seeds)]
    covered = np.array([np.abs(np.subtract(run.values, exact)) <= run.errors for run in runs])
    return covered, np.array([run.noise for run in runs])


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_coefficients(name):
    model, known = networks.load(DATA / f"{name}.toml"), REFERENCE[name]
    assert_close(sample(model, known["at"]), [*map(Fraction, known["mean_coefficients"][:4])])
    second = sample(model, known["at"], terms=3, moment=2)
    assert_close(second, [*map(Fraction, known["second_moment_coefficients"])])


def test_intervals_cover_at_low_and_high_orders():
    exact = [float(Fraction(c)) for c in REFERENCE["line_five"]["mean_coefficients"]]
    covered, noise = coverage(networks.load(DATA / "line_five.toml"), "s5", exact, 150)
    assert 0.93 <= covered[:, 1:].mean() <= 0.98
    assert covered[~noise].mean() >= 0.93
    assert not noise[:, :4].any()
    assert noise[:, 8:].all()


@pytest.mark.parametrize(
    "service", ["exponential(mean=1)", "lognormal(mean=1, sd=3)", "discrete({1: 0.9999, 90: 1e-4})"]
)
def test_heavy_tails_are_covered_or_marked(service):
    law = networks.law(service)
    exact = [0, *(law.moment(2) / 2 * law.mean**k for k in range(5))]  # Pollaczek-Khinchine
    covered, noise = coverage(networks.tandem([service]), "s1", exact, 60)
    assert (covered | noise).mean(axis=0).min() >= 0.9
    assert noise[:, -1].all()


def test_m_m_1_tail_lateness_and_transform():
    queue, rate = networks.tandem(["exponential(mean=1)"]), sympy.Symbol("rate")
    forms = {
        "tail": rate * sympy.exp(2 * (rate - 1)),
        "lateness": rate * sympy.exp(2 * (rate - 1)) / (1 - rate),
        "laplace": 3 * (1 - rate) / (3 - rate),
    }
    for name, form in forms.items():
        series = [form.diff(rate, k).subs(rate, 0) / math.factorial(k) for k in range(4)]
        assert_close(sample(queue, "s1", samples=2**18, **{name: 2}), series)


def test_second_job():
    # Job 1 waits (σ − T)⁺, whose mean is Σ_k (−1)^(k+1) λ^k E[σ^(k+1)] / (k+1)!.
    queue = networks.tandem(["uniform(0, 2)"])
    exact = [0, *(-((-2) ** k) * 2 / math.factorial(k + 2) for k in range(1, 8))]
    assert_close(sample(queue, "s1", terms=8, job=1), exact, 1e-3)
    assert_close(sample(queue, None, job=0), [1, 0, 0, 0], 1e-3)


@pytest.mark.parametrize(
    ("function", "asked"),
    [(lambda w: w > 8.3, {"tail": 8.3}), (sympy.Symbol("w") ** 2, {"moment": 2})],
)
def test_own_function(function, asked):
    own = sample(ASSEMBLY, "assemble", function=function)
    assert own.values == pytest.approx(sample(ASSEMBLY, "assemble", **asked).values, rel=1e-9)


def test_own_function_is_named():
    square = sympy.Symbol("w") ** 2 + 1
    assert sample(ASSEMBLY, None, samples=2, function=square).quantity == "E[W**2 + 1]"


def test_small_theta_gives_the_mean():
    mean, transform = sample(ASSEMBLY, None), sample(ASSEMBLY, None, laplace=1e-12)
    assert np.divide(transform.values[1:], -1e-12) == pytest.approx(mean.values[1:], rel=1e-8)


def test_rounding_is_counted_at_high_orders():
    found = sample(networks.tandem([0.7]), "s1", terms=45)
    exact = [0, *(0.7 ** (k + 1) / 2 for k in range(1, 45))]
    assert np.all(np.abs(np.subtract(found.values, exact)) <= found.errors)
    assert not any(found.noise[:15])
    assert all(found.noise[35:])


def test_decimal_times_meet_a_threshold_exactly():
    line = networks.tandem([0.1, "discrete({0.2: 0.5, 0.3: 0.5})"])
    assert sample(line, None, terms=1, tail=0.3).values == [0.5]


def test_a_certain_zero_is_not_noise_but_an_unseen_event_is():
    assert sample(ASSEMBLY, "assemble", terms=3, tail=50).noise == [False] * 3
    assert sample(networks.tandem(["exponential(mean=1)"]), None, tail=50).noise == [True] * 4


def test_event_graph_whose_paths_skip_jobs():
    two_servers = networks.EventGraph(
        {"start": None, "done": 1},
        [("start", "done"), ("done", "start", 2)],
        inputs=["start"],
        outputs=["done"],
    )
    lengths = [0, 0, 1, 1, 2, 2]
    exact = [p_k(lengths[:k]) for k in range(1, 7)]
    assert sample(two_servers, "start", terms=6).values == pytest.approx(exact)


def test_variance_is_below_that_of_independent_draws():
    generator = np.random.default_rng(1)
    ends = {"cut": (2, 4), "mill": (3, 5), "assemble": (1, 6)}
    services = {name: generator.uniform(*ends[name], (2**16, 3)) for name in ends}
    lengths = [
        networks.critical_paths(ASSEMBLY, n, "assemble").evaluate(
            {name: times[:, 2 - n :] for name, times in services.items()}
        )
        for n in range(3)
    ]
    plain = p_k(np.stack(lengths, axis=-1))
    plain_error = 1.96 * plain.std() / 2**8
    found = sample(ASSEMBLY, "assemble", terms=3, samples=2**16)
    assert abs(found.values[2] - plain.mean()) < 2 * plain_error
    assert found.errors[2] < plain_error / 3


def test_points_are_stratified_and_independent_of_the_cut():
    words = directions(300, 8, np.random.default_rng(1))
    dimensions, key = np.array([0, 1, 200, 299]), np.uint64(5)
    whole, part = np.empty((4, 512)), np.empty((4, 64))
    fill_points(words, dimensions, key, 0, whole)
    fill_points(words, dimensions, key, 320, part)
    np.testing.assert_array_equal(part, whole[:, 320:384])
    for copy in (whole[:, :256], whole[:, 256:]):
        assert all(len(set((row * 256).astype(int))) == 256 for row in copy[:3])
        assert len(set(zip(*(copy[:2] * 16).astype(int), strict=True))) == 256
    assert scipy.stats.kstest(whole[3], "uniform").pvalue > 0.01


def test_same_numbers_on_any_executor():
    from distributed import Client

    def run(executor=None, seed=7):
        return sample(
            ASSEMBLY, None, samples=40_000, seed=seed, executor=executor, function=lambda w: w**1.5
        )

    expected = run()
    with ThreadPoolExecutor(1) as threads:
        assert run(threads) == expected
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert run(processes) == expected
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as client:
        assert run(client.get_executor()) == expected
    drawn = run(seed=None)
    assert drawn.values != expected.values
    assert run(seed=drawn.seed) == drawn


def test_memory_does_not_grow_with_the_samples():
    peaks = []
    for samples in (2**16, 2**16, 2**21):
        tracemalloc.start()
        with ThreadPoolExecutor(1) as thread:
            sample(ASSEMBLY, None, terms=3, samples=samples, executor=thread)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_refusals():
    pareto = networks.tandem([scipy.stats.pareto(3.5)])
    with pytest.raises(MaxPlusError, match=r'λ\^3 .* does not exist.* moment 4 of station "s1"'):
        sample(pareto, "s1")
    with pytest.raises(MaxPlusError, match="does not exist"):
        sample(pareto, "s1", terms=3, function=lambda w: w**2)
    with pytest.raises(ModelError, match="full law"):
        sample(networks.tandem(["bounded(1, 2, 4)"]), None)
    for past_a_limit in ({"terms": 1000}, {"samples": 10**15}):
        with pytest.raises(LimitError):
            sample(ASSEMBLY, None, **past_a_limit)
    with pytest.raises(LimitError, match="too large for a float"):
        sample(networks.tandem([1e12]), None, terms=40)
    for bad in ({"terms": 0}, {"samples": 1}, {"seed": -1}, {"job": -1}, {"executor": 4}):
        with pytest.raises(MaxPlusError, match=next(iter(bad))):
            sample(ASSEMBLY, None, **bad)


@pytest.mark.parametrize("x", [14, 25])
def test_a_tail_that_no_sample_reached_has_an_error_that_covers_it(x):
    found = sample(networks.tandem(["exponential(mean=1)"]), None, terms=3, samples=1024, tail=x)
    exact = np.exp(-x) * np.array([1, x, x**2 / 2])  # M/M/1: exp(−(1 − λ)x)
    assert found.values[0] == 0
    assert found.errors[0] == 3 / 1024
    assert np.all(np.abs(found.values - exact) <= found.errors)
    assert np.isfinite(found.errors).all()


def test_a_tail_beyond_all_draws_has_an_infinite_error_that_can_be_saved(tmp_path):
    queue = networks.tandem(["exponential(mean=1)"])
    series = expansions.coefficients(queue, 2, tail=500, method="monte-carlo", samples=128, seed=1)
    assert series.errors == [np.inf] * 2
    series.save(tmp_path / "series.json")
    assert expansions.Series.load(tmp_path / "series.json") == series
    assert "0 ± ?" in str(series)
