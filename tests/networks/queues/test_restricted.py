import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from maxplus import MaxPlusError, ModelError, UnstableError
from networks.queues import RestrictedMM2
from tests.networks.queues.chains import assert_close, cases, stationary


@pytest.mark.parametrize(("inputs", "outputs"), cases("two_class_mm2"))
def test_reference(inputs, outputs):
    queue = RestrictedMM2([inputs["lam1"], inputs["lam2"]], [inputs["mu1"], inputs["mu2"]])
    assert queue.is_stable == outputs["stable"]
    assert_close(queue.class_two_limit, outputs["lam2_max"])
    if not queue.is_stable:
        with pytest.raises(UnstableError, match=r"0\.7 is not below 0\.666667"):
            _ = queue.mean_waits
        return
    assert_close(float(queue._solution.root), outputs["w0"])
    assert_close(queue.state_probabilities, outputs["p"])
    assert_close(queue.utilizations, [outputs["rho1"], outputs["rho2"]])
    assert_close(queue.mean_queue_lengths, [outputs["L1"], outputs["L2"]])
    assert_close(queue.mean_waits, [outputs["W1"], outputs["W2"]])
    assert_close(queue.generating_function(0, inputs["w"], state=2), outputs["P_0w2"])
    assert_close(queue.generating_function(inputs["z"], inputs["w"], state=3), outputs["P_zw3"])


def truncated_chain(arrivals, services):
    def moves(state):
        first, second, busy1, busy2 = state
        if not busy1:
            yield (first, second, 1, busy2), arrivals[0]
        elif not busy2:
            yield (first, second, 1, 1), arrivals[0]
        elif first < 40:
            yield (first + 1, second, 1, 1), arrivals[0]
        if not busy2:
            yield (first, second, busy1, 1), arrivals[1]
        elif second < 100:
            yield (first, second + 1, busy1, 1), arrivals[1]
        if busy1:
            yield (max(first - 1, 0), second, int(first > 0), busy2), services[0]
        if busy2 and first:
            yield (first - 1, second, busy1, 1), services[1]
        elif busy2:
            yield (0, max(second - 1, 0), busy1, int(second > 0)), services[1]

    return stationary((0, 0, 0, 0), moves)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.floats(0.01, 0.45), st.floats(0.01, 0.55), st.floats(0.05, 20))
@example(0.45, 0.55, 7.0)  # the longest queues, which the truncation must hold
@example(0.45, 0.55, 20.0)
def test_against_a_truncated_chain(load1, load2, service2):
    services, first = (1, service2), load1 * (1 + service2)
    arrivals = first, load2 * RestrictedMM2((first, 1), services).class_two_limit
    queue = RestrictedMM2(arrivals, services)
    states, law = truncated_chain(arrivals, services)
    assert_close(queue.mean_queue_lengths, law @ states[:, :2], rtol=1e-8)
    assert_close(queue.utilizations, law @ states[:, 2:], rtol=1e-8)
    servers = states[:, 2] + 2 * states[:, 3]
    root = float(queue._solution.root)
    for z, w in (0, 0), (1, 1), (0.3, root), (1, 1 - 1e-15), (0.5, 1e-300), (-1, -0.6):
        parts = np.bincount(servers, law * float(z) ** states[:, 0] * float(w) ** states[:, 1])
        assert_close([queue.generating_function(z, w, s) for s in range(4)], parts, atol=1e-10)
        assert_close(queue.generating_function(z, w), parts.sum(), atol=1e-10)


@pytest.mark.parametrize("rate", [1e-9, 1e-19])
def test_a_vanishing_first_class_leaves_mm1(rate):
    queue = RestrictedMM2((rate, 0.75), (1, 1))
    assert_close(queue.mean_waits[1], 3, rtol=1e-8)
    assert_close(queue.state_probabilities[[0, 2]], [0.25, 0.75], rtol=1e-8)


def test_a_vanishing_second_class_leaves_mm2():
    assert_close(RestrictedMM2((1, 1e-15), (1, 1)).mean_waits[0], 1 / 3, rtol=1e-12)


def test_the_edge_of_stability():
    assert not RestrictedMM2((0.5, 0.9), (1, 1)).is_stable
    near, nearer = (RestrictedMM2((0.5, rate), (1, 1)) for rate in (0.89999999999, 0.899999999999))
    assert_close(nearer.mean_waits[1] / near.mean_waits[1], 10)
    with pytest.raises(UnstableError, match="class 1 needs"):
        _ = RestrictedMM2((2, 0.1), (1, 1)).utilizations


def test_bad_input():
    for arrivals in 1, [1], [1, 2, 3], [1, 0], "12", {1, 2}, [1, 1e-30]:
        with pytest.raises(ModelError):
            RestrictedMM2(arrivals, np.array([1, 2]))
    for arguments in (2, 0), (0, 1j), (0, 0, 4):
        with pytest.raises(MaxPlusError):
            RestrictedMM2((0.5, 0.3), (1, 1)).generating_function(*arguments)
