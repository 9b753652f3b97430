import math
import random
from fractions import Fraction

import flint
import mpmath
import networkx as nx
import numpy as np
import pytest
from scipy import integrate

import expansions
import maxplus
import networks
from expansions._solvers.direct.chain_law import StationaryChainLaw
from expansions._solvers.direct.periodic import PeriodicLaw
from expansions._solvers.work import Work
from networks._engine.increments.finite import finite_chain
from networks._engine.measures import MEAN, Excess, Quantile, Transform
from networks._engine.recursion import recursion_of
from tests.support import REFERENCE, random_network, reference_network

AMPLE = Work(math.inf)
STATIONARY = [name for name, entry in REFERENCE.items() if "stationary" in entry]


def direct(net, **options):
    return expansions.waiting_time(net, method="direct", **options)


def check(estimate, truth, digits=9):
    """Right to the digits, and to its own stated error."""
    truth = float(truth)
    assert abs(estimate.value - truth) <= estimate.error + 4e-16 * abs(truth)
    assert estimate.value == pytest.approx(truth, rel=10.0**-digits, abs=0)


def servers(count):
    graph = nx.DiGraph()
    graph.add_node("desk", service=1, servers=count)
    return networks.Network.from_networkx(graph)


def with_paths(paths, gamma):
    """An event graph whose D_n runs through `paths` and then grows by gamma."""
    arcs = [("in", "out", n, path) for n, path in enumerate(paths)]
    arcs += [("in", "queue"), ("queue", "queue", 1, gamma), ("queue", "out", *arcs[-1][2:])]
    events = dict.fromkeys(["in", "queue", "out"])
    return networks.EventGraph(events, arcs, inputs=["in"], outputs=["out"])


def ayhan_seo_mean(paths, gamma, rate):
    """The closed form for period 1, in enough digits to survive its cancellation."""
    with flint.ctx.workdps(60 + len(paths)):
        rate, last = flint.arb(rate), len(paths) - 1
        eta = [flint.arb(path.numerator) / path.denominator for path in map(Fraction, paths)]
        load = rate * gamma

        def poisson(j, y):
            return (-y).exp() * y**j / math.factorial(j)

        phi = {}
        for m in reversed(range(last)):
            line = (eta[last] + (m + j - last) * gamma - eta[m] for j in range(last - m))
            phi[m] = (1 - load) * sum(poisson(j, rate * gap) for j, gap in enumerate(line))
            phi[m] -= sum(
                poisson(j, rate * (eta[m + j] - eta[m])) * phi[m + j] for j in range(1, last - m)
            )
        mean = eta[last] + load * gamma / (2 * (1 - load)) + (sum(phi.values()) - last) / rate
        assert mean.rad() < 1e-20
        return float(mean)


@pytest.mark.parametrize("name", STATIONARY)
def test_reference_stationary_values(name):
    net, at = reference_network(name)
    assert networks.cycle_time(net, at).value == pytest.approx(REFERENCE[name]["cycle_time"], 1e-11)
    for entry in REFERENCE[name]["stationary"]:
        wait = expansions.waiting_time(net, at=at, rate=entry["rate"])
        assert wait.mean().method.startswith("direct")
        assert wait.mean().value == pytest.approx(entry["mean"], rel=1e-9)
        for x, tail in entry["tail"].items():
            assert wait.sf(float(x)).value == pytest.approx(tail, rel=1e-9)


@pytest.mark.parametrize("load", [1e-6, 1e-3, 0.3, 0.9, 0.99, 0.999])
@pytest.mark.parametrize("atoms", [{2: 1}, {1: 0.75, 5: 0.25}, {0: 0.9, 20: 0.1}])
def test_one_queue_follows_pollaczek_khinchine(atoms, load):
    wait = direct(networks.tandem([atoms]), at="s1", load=load)
    with mpmath.workdps(50):
        rate, law = mpmath.mpf(wait.rate), {v: mpmath.mpf(str(p)) for v, p in atoms.items()}
        m1, m2, m3 = (sum(p * v**r for v, p in law.items()) for r in (1, 2, 3))
        idle = 1 - rate * m1
        mean = rate * m2 / (2 * idle)
        check(wait.mean(), mean)
        check(wait.moment(2), 2 * mean**2 + rate * m3 / (3 * idle))
        check(wait.sf(0), 1 - idle)
        for theta in (1e-3, 0.5, 200):
            service = sum(p * mpmath.exp(-theta * v) for v, p in law.items())
            check(wait.laplace(theta), idle * theta / (theta - rate * (1 - service)))


@pytest.mark.parametrize("load", [1e-6, 0.1, 0.8, 0.999])
def test_constant_queue_tail_follows_erlang(load):
    wait = direct(networks.tandem([1]), at="s1", load=load)
    with mpmath.workdps(400):
        for x in (0.25, 1, 7.5, 30):
            terms = ((mpmath.mpf(load) * (k - x), k) for k in range(math.floor(x) + 1))
            below = sum(y**k / mpmath.factorial(k) * mpmath.exp(-y) for y, k in terms)
            check(wait.sf(x), 1 - (1 - mpmath.mpf(load)) * below)


@pytest.mark.parametrize(
    ("count", "load", "mean"),
    [(2, 0.5, 0.176741057113), (5, 0.8, 0.289060007263), (100, 0.95, 0.053446039123)],
)
def test_several_constant_servers(count, load, mean):
    assert direct(servers(count), at="desk", load=load).mean().value == pytest.approx(mean, 1e-10)


@pytest.mark.parametrize(("count", "load"), [(3, 1e-6), (3, 0.999), (20, 0.999)])
def test_several_servers_against_the_roots_of_crommelin(count, load):
    wait = direct(servers(count), at="desk", load=load)
    with mpmath.workdps(80):
        rho = mpmath.mpf(wait.rate) / count
        units = (mpmath.expjpi(mpmath.mpf(2 * k) / count) for k in range(1, count))
        roots = (-mpmath.lambertw(-rho * mpmath.exp(-rho) * unit) / rho for unit in units)
        rate = count * rho
        queue = sum(1 / (1 - z) for z in roots) + (rate**2 - count * (count - 1)) / (
            2 * (count - rate)
        )
        check(wait.mean(), mpmath.re(queue) / rate)


def test_published_moments_with_a_transient():
    wait = direct(with_paths([5, 6, 7, 9], 3), rate=0.25)
    moments = [wait.moment(order).value for order in (1, 2, 3)]
    assert moments == pytest.approx([6.88048991327, 63.6506747266, 887.540256527], rel=1e-11)


@pytest.mark.parametrize("load", [1e-6, 0.5, 0.999])
def test_a_long_transient_against_ayhan_and_seo(load):
    paths = [10 + Fraction(399, 100) * n for n in range(200)]
    wait = direct(with_paths(paths, 4), load=load)
    assert "ξ = 199" in wait.mean().method
    check(wait.mean(), ayhan_seo_mean(paths, 4, wait.rate))


@pytest.mark.parametrize("seed", range(15))
def test_the_two_stationary_solutions_agree_on_constant_networks(seed):
    rng = random.Random(seed)
    recursion = recursion_of(*random_network(rng, most=4, random_share=0))
    gamma = finite_chain(recursion).cycle_time.value
    rate = rng.choice([0.05, 0.6, 0.97]) / gamma
    laws = (
        PeriodicLaw(recursion, rate, AMPLE),
        StationaryChainLaw(finite_chain(recursion), rate, AMPLE),
    )
    x = laws[0].answer(MEAN, AMPLE).value + 1
    far = Excess(0, 40 * x), Excess(1, 40 * x)
    for measure in (
        MEAN,
        Excess(3),
        Excess(0, x),
        Excess(1, x),
        Transform(0.3),
        Quantile(0.9),
        *far,
    ):
        first, second = (law.answer(measure, AMPLE) for law in laws)
        assert abs(first.value - second.value) <= first.error + second.error, measure
        assert first.error + second.error <= 1e-8 * max(first.value, 1), measure


def test_published_transients():
    net, at = reference_network("assembly_discrete")
    means = [expansions.waiting_time(net, at=at, rate=0.2, job=m).mean().value for m in (0, 1, 3)]
    assert means == pytest.approx([4.25, 6.13617169578, 8.18619037133], rel=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_transients_and_their_series_agree(seed):
    rng = random.Random(seed)
    net, at = random_network(rng)
    job, rate, x = rng.randint(0, 4), rng.choice([0.02, 0.1]), rng.choice([3, 6.5, 9])
    wait = direct(net, at=at, rate=rate, job=job)
    for figure, quantity in [
        (wait.moment(2), {"moment": 2}),
        (wait.sf(x), {"tail": x}),
        (wait.lateness(x), {"lateness": x}),
        (wait.laplace(0.25), {"laplace": 0.25}),
    ]:
        series = expansions.coefficients(net, terms=32, at=at, job=job, **quantity)
        assert figure.value == pytest.approx(series.partial_sum(rate=rate).value, 1e-10, 1e-13)


def test_a_late_job_waits_as_in_the_long_run():
    net, at = reference_network("line_no_buffers")
    late, settled = (direct(net, at=at, load=0.5, job=job) for job in (300, None))
    assert late.mean().value == pytest.approx(settled.mean().value, rel=1e-10)
    assert late.ppf(0.99).value == pytest.approx(settled.ppf(0.99).value, rel=1e-9)


def test_a_transient_needs_no_stability():
    # With arrivals all but at once, job 10 waits for ten services less ten gaps.
    assert direct(networks.tandem([2]), at="s1", rate=50, job=10).mean().value == pytest.approx(
        19.8
    )


def test_tail_integrates_to_the_lateness():
    wait = direct(networks.tandem([{1: 0.5, 3: 0.5}, 2], buffers=0), load=0.7)
    wait.sf(200)
    area = sum(
        integrate.fixed_quad(np.vectorize(lambda x: wait.sf(x).value), k, k + 1, n=6)[0]
        for k in range(6, 200)
    )
    assert wait.lateness(6).value == pytest.approx(area, rel=1e-9)


def test_quantiles_on_and_between_atoms():
    wait = direct(networks.tandem([{1: 0.5, 3: 0.5}]), load=0.2)  # 0.4 on each of 1 and 3
    assert [wait.ppf(p).value for p in (0.01, 0.4, 0.6)] == [1, 1, 3]
    for probability in (0.42, 0.95, 1 - 1e-9):
        assert wait.sf(wait.ppf(probability).value).value == pytest.approx(1 - probability, 1e-8)
    first = direct(networks.tandem([{1: 0.5, 3: 0.5}]), rate=1, job=0)
    assert [first.ppf(p).value for p in (0.5, 0.500001)] == [1, 3]


def test_a_network_in_which_no_job_waits_for_another():
    wait = direct(networks.tandem([0]), rate=5)
    assert (wait.mean().value, wait.sf(0).value, wait.ppf(0.9).value) == (0, 0, 0)


def test_a_forced_direct_solution_that_does_not_apply():
    net, at = reference_network("assembly_discrete")
    with pytest.raises(maxplus.LimitError, match=r"infinite.*simulation"):
        direct(net, at=at, load=0.5)
    with pytest.raises(maxplus.MaxPlusError, match="discrete"):
        direct(networks.tandem(["uniform(1, 2)"]), load=0.5)
