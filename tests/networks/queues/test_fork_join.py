import tracemalloc

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import integrate

from maxplus import LimitError, MaxPlusWarning, ModelError, UnstableError
from networks.queues import MM1, ForkJoin
from networks.queues._fork_join import chain as _fork_join_chain
from networks.queues._fork_join import lossless as _fork_join_lossless
from tests.networks.queues.chains import assert_close, cases, stationary


@pytest.fixture(params=["reduction", "sweeps"])
def either_method(request, monkeypatch):
    choice = request.param == "reduction"
    monkeypatch.setattr(_fork_join_chain, "_reduction_is_cheaper", lambda *_: choice)


@pytest.mark.usefixtures("either_method")
@pytest.mark.parametrize(("inputs", "outputs"), cases("fork_join"))
def test_reference(inputs, outputs):
    queue = ForkJoin(inputs["lam"], inputs["mu"], inputs["K"])
    found = {
        "stable": queue.is_stable,
        "p_block": queue.blocking_probability,
        "p_empty": queue.pmf(0),
        "mean_groups": queue.mean_jobs,
        "mean_per_channel": queue.mean_tasks,
        "mean_wait": queue.mean_wait,
        "mean_wait_unnormalised": queue.mean_wait * (1 - queue.blocking_probability),
        "mean_response": queue.mean_response,
        "wait_lst": queue.wait.laplace(inputs["s"]),
        "wait_cdf": queue.wait.cdf(inputs["t"]),
        "response_cdf": queue.response.cdf(inputs["t"]),
    }
    for name, expected in outputs.items():
        assert_close(found[name], expected)
    assert_close(queue.response.mean(), queue.mean_response)


@pytest.mark.parametrize(
    ("load", "capacity", "jobs", "wait", "blocking"),
    [
        (0.1, 10, 0.2011, 0.0254, 0.0000000002),
        (0.2, 10, 0.4465, 0.1108, 0.0000001628),
        (0.2, 15, 0.4465, 0.1108, 0.0000000001),
        (0.3, 10, 0.7553, 0.2755, 0.0000081559),
        (0.3, 15, 0.7553, 0.2755, 0.0000000200),
        (0.4, 10, 1.1586, 0.5509, 0.0001224767),
        (0.4, 15, 1.1595, 0.5517, 0.0000012799),
        (0.4, 20, 1.1595, 0.5518, 0.0000000132),
    ],
)
def test_table_1_of_yang_and_chae(load, capacity, jobs, wait, blocking):
    queue = ForkJoin(1, [1 / load] * 3, capacity)
    assert round(queue.mean_jobs, 4) == jobs
    assert round(queue.mean_wait * (1 - queue.blocking_probability), 4) == wait
    assert round(queue.blocking_probability, 10) == blocking


@pytest.mark.parametrize("load", [1e-6, 0.1, 0.5, 0.9, 0.97, 0.9981, 0.999])
def test_two_equal_channels(load):
    assert_close(ForkJoin(2 * load, [2, 2]).mean_response, (12 - load) / (16 * (1 - load)))


def test_grown_capacities_leave_each_channel_mm1():
    queue = ForkJoin(1, [4, 1.6, 2.5])
    assert_close(queue.mean_tasks, [1 / 3, 1 / 0.6, 1 / 1.5])
    assert_close(queue.marginal_pmf(1)[:9], MM1(1, 1.6).pmf(range(9)))
    assert queue.capacities[0] > queue.capacities[1]
    assert_close(ForkJoin(1, [4, 1.6, 2.5], queue.capacities).mean_wait, queue.mean_wait)
    assert_close(ForkJoin(1, [1.6, 2.5, 4]).mean_wait, queue.mean_wait)


def test_one_channel_is_mm1():
    queue, single = ForkJoin(1, [1.25]), MM1(1, 1.25)
    assert queue.capacities == ()
    assert_close(queue.response.ppf(0.99), single.response.ppf(0.99))
    assert_close(queue.wait.moment(2), single.wait.moment(2), rtol=1e-8)


@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    st.floats(0.2, 5),
    st.lists(st.tuples(st.floats(0.1, 5), st.integers(1, 4)), min_size=1, max_size=3),
)
def test_against_a_truncated_chain(first_rate, channels):
    rates, capacities = (
        [first_rate, *(rate for rate, _ in channels)],
        [size for _, size in channels],
    )
    queue = ForkJoin(1, rates, capacities)
    assume(queue.is_stable and queue.throughput < 0.7 * first_rate)

    def moves(state):
        if all(count < limit for count, limit in zip(state, [90, *capacities], strict=True)):
            yield tuple(count + 1 for count in state), 1
        for j, rate in enumerate(rates):
            if state[j]:
                yield (*state[:j], state[j] - 1, *state[j + 1 :]), rate

    states, law = stationary((0,) * len(rates), moves)
    jobs, low = states.max(axis=1), states[:, 0] < 8
    assert_close(queue.joint_pmf[tuple(states[low].T)], law[low], atol=1e-13)
    assert_close(queue.pmf(range(91)), np.bincount(jobs, law), atol=1e-13)
    assert_close(queue.jobs_moment(3), law @ jobs**3)
    assert_close(queue.blocking_probability, law[(states[:, 1:] == capacities).any(axis=1)].sum())
    assert_close(queue.response.mean(), queue.mean_response)


@pytest.mark.parametrize(
    ("rates", "capacities"),
    [([0.9, 1, 1, 1], [3, 4, 3]), ([0.3, 0.2, 0.2], [9, 9]), ([1.1, 1, 1], [12, 12]), ([2] * 7, 1)],
)
def test_sweeps_agree_with_reduction_under_heavy_blocking(rates, capacities, monkeypatch):
    laws = []
    for choice in True, False:
        monkeypatch.setattr(_fork_join_chain, "_reduction_is_cheaper", lambda *_, c=choice: c)
        laws.append(ForkJoin(1, rates, capacities).joint_pmf[:20])
    assert_close(*laws, atol=1e-13)


@pytest.mark.filterwarnings("ignore:this solution leaves out the rarest states")
def test_moments_transform_and_quantiles_follow_from_the_tail():
    queue = ForkJoin(1, [2, 1.5, 3], [6, 3])
    for time in queue.wait, queue.response:
        x = np.linspace(0, 80, 4097)
        tail = time.sf(x)
        assert_close(time.moment(3), integrate.romb(3 * x**2 * tail, x[1]), rtol=1e-7)
        assert_close(time.laplace(0.5), 1 - integrate.romb(np.exp(-x / 2) * tail, x[1]) / 2, 1e-7)
        assert_close(time.cdf(time.ppf([0.5, 0.999])), [0.5, 0.999])
    assert queue.wait.ppf(0.1) == 0
    assert queue.response.sf([-1, 0, np.inf]) == pytest.approx([1, 1, 0])


def test_four_channels_of_capacity_15():
    queue = ForkJoin(1, [2.5] * 4, 15)
    for channel in range(4):
        assert_close(2.5 * (1 - queue.marginal_pmf(channel)[0]), queue.throughput, rtol=1e-12)
    assert_close(queue.response.mean(), queue.mean_response, rtol=1e-12)


def test_blocking_can_make_a_slow_first_channel_stable():
    assert_close(ForkJoin(1, [0.5005, 1], [1]).marginal_pmf(0)[0], 1 - 0.5 / 0.5005)
    assert not ForkJoin(1, [0.5, 1], [1]).is_stable
    with pytest.raises(UnstableError, match=r"λ\(1 − P_b\) < μ1.* 0\.5 .* 0\.4"):
        _ = ForkJoin(1, [0.4, 1], [1]).blocking_probability
    with pytest.raises(UnstableError, match="channel 2"):
        _ = ForkJoin(1, [2, 1]).mean_jobs


@pytest.mark.parametrize(
    "arguments", [([2] * 8, 30), ([2, 2], 10**12), ([2] * 200,), ([1.001] * 9,), ([1 + 1e-9] * 2,)]
)
def test_large_state_spaces_are_refused_before_allocation(arguments):
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match="states, past the limit"):
            _ = ForkJoin(1, *arguments).mean_jobs
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("states", "coefficients"), [(500, 0), (0, 100)])
def test_solutions_that_cannot_settle_warn(states, coefficients, monkeypatch):
    monkeypatch.setattr(_fork_join_lossless, "MAX_GROWN_STATES", states)
    monkeypatch.setattr(_fork_join_lossless, "MAX_COEFFICIENTS", coefficients)
    with pytest.warns(MaxPlusWarning, match="still changed"):
        assert_close(ForkJoin(1, [2, 2]).mean_response, 1.4375, rtol=1e-3)


@pytest.mark.parametrize("rates", [[1.5], [1.25, 1.25], [4, 1.6, 2], [3, 50, 4, 3]])
def test_projection_agrees_with_grown_capacities(rates, monkeypatch):
    grown = ForkJoin(1, rates, tolerance=1e-11)
    joint, counts = grown.joint_pmf, [[0, 1], [7, 30]]
    monkeypatch.setattr(_fork_join_lossless, "MAX_GROWN_STATES", 0)
    queue = ForkJoin(1, rates)
    assert (queue.blocking_probability, queue.throughput) == (0, 1)
    assert_close(queue.joint_pmf, joint[tuple(map(slice, queue.joint_pmf.shape))], atol=1e-9)
    assert_close(queue.pmf(counts), grown.pmf(counts), atol=1e-9)
    assert_close(queue.mean_tasks, grown.mean_tasks)
    assert_close(queue.jobs_moment(3), grown.jobs_moment(3), rtol=1e-8)
    for time, expected in (queue.wait, grown.wait), (queue.response, grown.response):
        assert_close(time.moment(2), expected.moment(2), rtol=1e-8)
        assert_close(time.sf([0, 0.3, 9, np.inf]), expected.sf([0, 0.3, 9, np.inf]), atol=1e-9)
        assert_close(time.laplace([1e-3, 1, 1e4]), expected.laplace([1e-3, 1, 1e4]), atol=1e-9)
        assert_close(time.ppf(0.9), expected.ppf(0.9), rtol=1e-8)


@pytest.mark.filterwarnings("ignore:this solution leaves out the rarest states")
def test_the_order_of_channels_near_saturation_does_not_matter():
    first, second = ForkJoin(0.97, [5, 1, 1.1]), ForkJoin(0.97, [1, 1.1, 5])
    assert_close(first.mean_wait, second.mean_wait)
    assert_close(first.pmf(range(2000)) @ np.arange(2000), second.mean_jobs)
    assert_close(first.response.sf(2000), MM1(0.97, 1).response.sf(2000), rtol=1e-6)


@pytest.mark.parametrize(
    "arguments",
    [([],), (2,), ([2, 0],), ([2, 2], [3, 3]), ([2, 2], [0]), ([2, 2], 1.5), ([2, 2], "3")],
)
def test_bad_models(arguments):
    with pytest.raises(ModelError):
        ForkJoin(1, *arguments)


def test_forms_of_capacities():
    for capacities in (
        3,
        np.int64(3),
        np.array(3),
        [3, 3],
        np.full(2, 3.0),
        (None, 3, 3),
        (np.inf, 3, 3),
    ):
        assert ForkJoin(1, np.full(3, 2), capacities).capacities == (3, 3)
