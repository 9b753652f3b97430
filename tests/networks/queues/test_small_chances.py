"""Both tails of every random time keep their digits."""

import pytest

from maxplus import MaxPlusWarning
from networks.queues import GIM1K, MM1, ForkJoin, MMc
from tests.networks.queues.chains import assert_close

TINY = 1e-13


@pytest.mark.parametrize(
    ("queue", "empty", "start"),
    [
        # A response that short needs an empty system, and services that all end at once.
        (MM1(0.999, 1), 0.001, TINY),
        (MM1(1 - 2**-40, 1), 2**-40, TINY),
        (MMc(1.5, 1, 2), 5 / 14, TINY),
        (MMc(1.5, 1, 2, 3), 20 / 29, TINY),
        (GIM1K("exponential(rate=0.999)", 1), 0.001, TINY),
        (GIM1K("exponential(rate=3)", 1, 60), 2 / (3**60 - 1), TINY),
        (ForkJoin(0.5, [1, 1]), 0.5**1.5, TINY**2),  # Flatto and Hahn's chance of being empty
        (ForkJoin(0.5, [1, 1], 60), 0.5**1.5, TINY**2),
        (ForkJoin(0.99, [1, 1]), 0.01**1.5, TINY**2),
    ],
    ids=repr,
)
def test_short_times_and_their_quantiles(queue, empty, start):
    channels, rtol = (2, 1e-7) if isinstance(queue, ForkJoin) else (1, 1e-10)
    assert_close(queue.wait.cdf(0), empty, rtol)
    assert_close(queue.wait.laplace(1 / TINY), empty, rtol)
    assert_close(queue.response.cdf(TINY), empty * start, rtol)
    assert_close(queue.response.laplace(1 / TINY), channels * empty * start, rtol)
    assert_close(queue.response.ppf(empty * start), TINY, rtol)
    assert queue.wait.ppf(0.99 * empty) == 0
    assert_close(queue.wait.cdf(queue.wait.ppf(1.2 * empty)), 1.2 * empty)
    assert_close(queue.response.sf(queue.response.ppf(1 - 2**-20)), 2**-20)
    middle = queue.response.ppf(0.4)
    assert_close(queue.response.cdf(middle) + queue.response.sf(middle), 1, rtol)


@pytest.mark.parametrize("queue", [ForkJoin(0.5, [1, 1]), ForkJoin(0.5, [1, 1], 60)], ids=repr)
def test_a_tail_beyond_the_states_kept_warns(queue):
    with pytest.warns(MaxPlusWarning, match="few right digits"):
        queue.response.sf(80)
    with pytest.warns(MaxPlusWarning, match="few right digits"):
        queue.wait.ppf(1 - 1e-14)


def test_a_moment_that_the_cut_off_states_decide_gives_a_warning():
    queue = ForkJoin(0.5, [1, 1000])
    assert queue.response.moment(5) == pytest.approx(120 * 2**5, rel=1e-6)
    for moment in (queue.response.moment, queue.jobs_moment):
        with pytest.warns(MaxPlusWarning, match="high moments"):
            moment(20)
