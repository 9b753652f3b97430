import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, special, stats

from maxplus import LimitError, MaxPlusError, ModelError, UnstableError
from networks.queues import MM1, PoissonProcess
from tests.networks.queues.chains import assert_close, cases


@pytest.mark.parametrize(("inputs", "outputs"), cases("mm1"))
def test_reference(inputs, outputs):
    queue = MM1(inputs["lam"], inputs["mu"])
    assert_close(queue.transient_pmf(inputs["k"], inputs["t"], start=inputs["i"]), outputs["p"])
    assert_close(queue.transient_mean(inputs["t"], start=inputs["i"]), outputs["mean"])
    assert queue.is_stable == outputs["stable"]
    if queue.is_stable:
        assert_close(queue.pmf(inputs["k"]), outputs["stationary_p"])
        assert_close(queue.mean_jobs, outputs["stationary_mean"])
    else:
        for name in "mean_jobs", "mean_queue_length", "mean_wait", "wait", "response":
            with pytest.raises(UnstableError, match="arrival_rate < service_rate"):
                getattr(queue, name)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(0.01, 4), st.floats(0.01, 4), st.floats(0, 10), st.integers(0, 30))
def test_transient_is_the_matrix_exponential(arrival, service, t, start):
    rates = arrival * np.eye(160, k=1) + service * np.eye(160, k=-1)
    law = linalg.expm(t * (rates - np.diag(rates.sum(axis=1))))[start]
    queue = MM1(arrival, service)
    assert_close(queue.transient_pmf(range(160), t, start), law, atol=1e-13)
    assert_close(queue.transient_mean(t, start), law @ np.arange(160), atol=1e-11)


@pytest.mark.parametrize("t", [1e3, 1e6, 1e8])
def test_critical_load_at_large_times(t):
    idle = special.ive(0, 2 * t) + special.ive(1, 2 * t)
    mean = (2 * t + 0.5) * special.ive(0, 2 * t) + 2 * t * special.ive(1, 2 * t) - 0.5
    assert_close(MM1(1, 1).transient_pmf(0, t), idle)
    assert_close(MM1(1, 1).transient_mean(t), mean)


@pytest.mark.parametrize(
    ("arrival", "t", "start"),
    [
        (0.5, 2e3, 1000),
        (0.5, 3e4, 0),
        (0.999, 1e5, 300),
        (1.001, 1e5, 3),
        (3, 1e4, 5),
        (1e-3, 900, 900),
    ],
)
def test_mass_is_kept_far_from_the_start(arrival, t, start):
    counts = np.arange(40_000)
    law = MM1(arrival, 1).transient_pmf(counts, t, start)
    assert_close(law.sum(), 1, rtol=1e-11)
    assert_close(MM1(arrival, 1).transient_mean(t, start), law @ counts)


def test_limits_in_time_and_start():
    assert_close(MM1(0.9, 1).transient_pmf([0, 50], 1e300, start=7), MM1(0.9, 1).pmf([0, 50]))
    assert_close(MM1(1, 2).transient_mean(100, start=10**9), 10**9 - 100, rtol=1e-14)
    # An overloaded server idles for 1/(λ−μ) in all, so the mean ends μ/(λ−μ) above the drift.
    assert_close(MM1(3, 2).transient_mean(1e6), 1e6 + 2, rtol=1e-12)
    assert MM1(3, 2).transient_pmf([-1, 3, 4], 0, start=4).tolist() == [0, 0, 1]
    with pytest.raises(LimitError, match="past the limit"):
        MM1(1, 1).transient_pmf(0, 1e15)


def test_counts_and_times_broadcast():
    queue = MM1(1, 2)
    table = queue.transient_pmf([0, 1, 2], [[0.5], [4]])
    assert table[1, 2] == queue.transient_pmf(np.int8(2), np.float32(4))
    assert type(queue.transient_pmf(2, 4)) is float


def test_wait_and_response_are_mixtures_over_the_jobs_found():
    queue = MM1(1.5, 2)
    found = np.arange(200)
    law = queue.pmf(found)
    assert_close(queue.wait.sf(3), law[1:] @ stats.gamma.sf(3, found[1:], scale=0.5))
    assert_close(queue.response.cdf(3), law @ stats.gamma.cdf(3, found + 1, scale=0.5))
    assert_close(queue.wait.laplace(0.7), law @ (2 / 2.7) ** found)
    second = integrate.quad(lambda x: 2 * x * queue.wait.sf(x), 0, np.inf)[0]
    assert_close(queue.wait.moment(2), second)
    assert_close(queue.wait.cdf(queue.wait.ppf([0.1, 0.9])), [0.25, 0.9])
    assert_close(queue.mean_queue_length, law[1:] @ found[:-1])
    assert_close([queue.mean_wait, queue.mean_response], [queue.wait.mean(), queue.response.mean()])


@pytest.mark.parametrize("rate", [0, -1, math.nan, math.inf, "2", None, True, 1e-200])
def test_bad_rates(rate):
    with pytest.raises(ModelError, match="service_rate"):
        MM1(1, rate)


@pytest.mark.parametrize(
    "arguments", [(0.5, 1), ("1", 1), (0, -1), (0, math.inf), (0, 1, -1), ([0, 1], [1, 2, 3])]
)
def test_bad_questions(arguments):
    with pytest.raises(MaxPlusError):
        MM1(1, 2).transient_pmf(*arguments)


def test_poisson_counts_and_arrival_times_describe_one_process():
    arrivals = PoissonProcess(2.5)
    assert_close(arrivals.counts(2).pmf(3), math.exp(-5) * 5**3 / 6)
    assert_close(arrivals.counts(2).sf(3), arrivals.arrival_time(4).cdf(2))
    path = arrivals.sample(4000, seed=1)
    assert stats.kstest(np.diff(path), arrivals.arrival_time(1).cdf).pvalue > 0.01
    assert np.array_equal(path, arrivals.sample(4000, seed=1))
    with pytest.raises(LimitError):
        arrivals.sample(1e12)
