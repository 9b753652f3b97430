import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg

from maxplus import LimitError, ModelError, UnstableError
from networks.queues import GIM1K, MM1, MMc
from tests.networks.queues.chains import assert_close, stationary


@pytest.mark.parametrize(
    ("arrival", "service", "servers", "capacity"),
    [
        (2, 1, 3, None),  # the wait decays at the service rate, where the usual formula is 0/0
        (2 + 1e-9, 1, 3, None),
        (0.3, 0.7, 4, None),
        (3.5, 2, 2, None),
        (2, 1, 3, 3),
        (3, 1, 3, 12),
        (9, 0.5, 4, 30),
        (0.8, 1, 1, 6),
    ],
)
def test_against_the_chains_of_the_queue_and_of_one_job(arrival, service, servers, capacity):
    size = capacity or 260

    def moves(jobs):
        yield min(jobs + 1, size), arrival
        yield max(jobs - 1, 0), min(jobs, servers) * service

    jobs, law = stationary(0, moves)
    queue = MMc(arrival, service, servers, capacity)
    assert_close(queue.pmf(jobs), law, atol=1e-14)
    assert_close(queue.blocking_probability, law[-1], atol=1e-14)
    assert_close(queue.throughput, service * law @ jobs.clip(max=servers))
    assert_close(queue.mean_jobs, law @ jobs)
    assert_close(queue.mean_queue_length, law @ (jobs - servers).clip(0))

    # State 0 is in service, and state k waits for k departures.
    start = np.bincount((jobs[:-1] - servers + 1).clip(0), law[:-1]) / law[:-1].sum()
    rates = servers * service * (np.eye(len(start), k=-1) - np.eye(len(start)))
    rates[0, 0] = -service
    states = start @ linalg.expm(1.3 * rates)
    assert_close(queue.wait_probability, start[1:].sum())
    assert_close(queue.wait.sf(1.3), states[1:].sum())
    assert_close(queue.response.sf(1.3), states.sum())
    assert_close(queue.response.cdf(1.3), 1 - states.sum(), atol=1e-15)
    times = np.linalg.inv(-rates)
    assert_close(queue.response.moment(2), 2 * (start @ times @ times).sum())
    discounted = np.linalg.inv(0.7 * np.eye(len(start)) - rates)
    assert_close(queue.response.laplace(0.7), service * start @ discounted[:, 0])
    assert queue.response.sf([-1, 1e300, math.inf]).tolist() == [1, 0, 0]


@pytest.mark.parametrize(("offered", "servers"), [(4900, 5000), (4000, 5000), (2999, 3000)])
def test_erlangs_formulas_for_thousands_of_servers(offered, servers):
    top = total = 1  # a^n, and n! times the sum of a^k/k! up to n
    for count in range(1, servers + 1):
        top *= offered
        total = total * count + top
    lost = Fraction(top, total)
    waits = float(servers * lost / (servers - offered * (1 - lost)))
    assert_close(MMc(offered, 1, servers, servers).blocking_probability, float(lost), 1e-12)
    queue, roomy = MMc(offered, 1, servers), MMc(offered, 1, servers, 200_000)
    for each in queue, roomy:
        assert_close(each.mean_wait, waits / (servers - offered))
        assert_close(each.wait.sf(0.1), waits * math.exp(-0.1 * (servers - offered)))
    for x in 1e-9, 1, 40:
        assert_close(roomy.response.sf(x), queue.response.sf(x))
        assert_close(roomy.response.cdf(x), queue.response.cdf(x))


def test_one_server_and_extreme_loads():
    for name in "wait", "response":
        pairs = (
            (MMc(0.9, 1, 1), MM1(0.9, 1)),
            (MMc(3, 1, 1, 40), GIM1K("exponential(rate=3)", 1, 40)),
        )
        for queue, other in pairs:
            chances = [1e-12, 0.3, 1 - 1e-12]
            assert_close(getattr(queue, name).ppf(chances), getattr(other, name).ppf(chances))
    assert_close(MMc(1e100, 1e-100, 5, 9).throughput, 5e-100)
    assert_close(MMc(1e100, 1e-100, 5, 9).mean_jobs, 9)
    assert MMc(1e-9, 1, 5000).wait.ppf(0.999) == 0
    assert_close(MMc(1e-9, 1, 5000, 6000).response.ppf(0.5), math.log(2))


def test_bad_and_unstable_queues():
    for servers, capacity in (0, None), (1.5, None), (True, None), ("2", None), (3, 2), (3, 4.5):
        with pytest.raises(ModelError, match=r"servers|capacity"):
            MMc(1, 1, servers, capacity)
    with pytest.raises(LimitError, match="capacity"):
        MMc(1, 1, 2, 10**12)
    with pytest.raises(ModelError, match="lose jobs"):
        MMc(1, 1, 2, 5).to_network()
    assert MMc(1, 1, 2, math.inf) == MMc(1, 1, 2)
    queue = MMc(0.3, 0.1, 3)
    assert not queue.is_stable
    for name in "mean_jobs", "wait", "response", "throughput", "blocking_probability":
        with pytest.raises(UnstableError, match="all servers together"):
            getattr(queue, name)
