"""GI/M/1/K and M/G/1."""

import decimal
import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import networks
from maxplus import LimitError, MaxPlusError, MaxPlusWarning, ModelError, UnstableError
from networks.queues import GIM1K, MG1, MM1
from networks.queues._general_laws.overshoot import Overshoot
from tests.networks.queues.chains import assert_close, cases, generator, stationary

LAWS = [
    1.25,
    "discrete({0: 0.2, 1: 0.5, 3: 0.3})",
    [0.3, 0.9, 1.1, 2.7],
    "uniform(0.5, 2)",
    "triangular(0, 0.3, 3)",
    "triangular(1, 1, 2)",
    "pert(0.2, 0.3, 5)",
    "exponential(mean=1.2)",
    "gamma(0.1, mean=1)",
    "erlang(5000, mean=1)",
    "hyperexponential({0.1: 0.1, 5: 0.9})",
    "lognormal(mean=1, sd=2)",
    "lognormal(mean=1, sd=0.001)",
    "weibull(0.5, 0.6)",
    "weibull(12, 1)",
    stats.beta(0.5, 0.5, loc=1),
    stats.lomax(3.5, scale=3),
    stats.binom(4, 0.3),
    stats.poisson(1.3),
    stats.rv_histogram(([1, 5, 0, 2], [0.1, 0.7, 1.3, 1.9, 2.5]), density=False)(),
    stats.Uniform(a=0.5, b=2),
]


def reference_law(spec):
    if spec["type"] == "deterministic":
        return spec["value"]
    if spec["type"] == "erlang":
        return f"erlang({spec['shape']}, rate={spec['rate']})"
    return f"hyperexponential({dict(zip(spec['rates'], spec['probs'], strict=True))})"


@pytest.mark.parametrize("level", [0, 3])
@pytest.mark.parametrize(("inputs", "outputs"), cases("remaining_interarrival"))
def test_reference_remaining_interarrival(inputs, outputs, level):
    capacity = inputs["K"] and inputs["K"] + level
    queue = GIM1K(reference_law(inputs["interarrival"]), inputs["mu"], capacity)
    times = [queue.remaining_interarrival(n + level, level) for n in inputs["n"]]
    assert_close([time.laplace(inputs["theta"]) for time in times], outputs["lst"])
    assert_close([time.mean() for time in times], outputs["mean"])


@pytest.mark.parametrize(("inputs", "outputs"), cases("remaining_service"))
def test_reference_remaining_service(inputs, outputs):
    queue = MG1(inputs["lam"], reference_law(inputs["service"]))
    times = [queue.remaining_service(left, inputs["b"]) for left in inputs["k"]]
    assert_close([time.laplace(inputs["theta"]) for time in times], outputs["lst"])
    assert_close([time.mean() for time in times], outputs["mean"])


def closed_form(exactly, transform, rate, theta, found):
    """Chae and Suh's (4), (12), (13) and (14), on decimals."""
    capacity = len(exactly) - 1
    sources = [transform]
    for j in range(capacity):
        sources.append(rate / (rate - theta) * (sources[-1] - exactly[j]))
    x = [0, 1 / exactly[0], (1 - exactly[0] - exactly[1]) / exactly[0] ** 2]
    for n in range(2, capacity):
        x.append((x[n] - sum(x[i] * exactly[n + 1 - i] for i in range(1, n + 1))) / exactly[0])
    sums = np.cumsum(x)
    first = sum(x[i] * sources[capacity + 1 - i] for i in range(1, capacity + 1)) / x[capacity]
    return [
        float(sums[n] * first - sum(sums[i] * sources[n + 1 - i] for i in range(1, n + 1)))
        for n in found
    ]


@pytest.mark.parametrize("rate", ["0.001", "0.4", "1", "6"])
@pytest.mark.parametrize("law", ["constant", "erlang", "uniform"])
def test_large_capacities_against_the_closed_form_in_high_precision(law, rate):
    capacity, found = 110, [1, 70, 109]
    with decimal.localcontext(prec=1000 if rate == "0.001" else 550):
        mu = Decimal(rate)

        def poisson(mean):
            return np.cumprod([(-mean).exp(), *(mean / j for j in range(1, capacity + 1))])

        if law == "constant":
            spec, exactly, transform = 1, poisson(mu), lambda s: (-s).exp()
        elif law == "erlang":
            spec, transform = "erlang(2, rate=2)", lambda s: (2 / (2 + s)) ** 2
            exactly = [(j + 1) * transform(mu) * (mu / (2 + mu)) ** j for j in range(capacity + 1)]
        else:
            spec, transform = "uniform(0, 2)", lambda s: (1 - (-2 * s).exp()) / (2 * s)
            exactly = (1 - np.cumsum(poisson(2 * mu))) / (2 * mu)
        queue = GIM1K(spec, float(mu), capacity)
        for theta in mu * Decimal("0.999"), 40 * mu:
            expected = closed_form(exactly, transform(theta), mu, theta, found)
            times = map(queue.remaining_interarrival, found)
            assert_close([time.laplace(float(theta)) for time in times], expected, rtol=1e-10)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(1, 4), st.floats(0.2, 4), st.integers(1, 9), st.data())
def test_erlang_arrivals_against_their_chain(stages, rate, capacity, data):
    found = data.draw(st.integers(0, capacity))
    level = data.draw(st.integers(0, min(found, capacity - 1)))

    def moves(state, floor=-1):
        jobs, stage = state
        if jobs > floor:
            yield (min(jobs + (stage == stages - 1), capacity), (stage + 1) % stages), stages
            if jobs:
                yield (jobs - 1, stage), rate

    queue = GIM1K(f"erlang({stages}, mean=1)", rate, capacity)
    states, law = stationary((0, 0), moves)
    jobs = states[:, 0]
    seen = np.bincount(jobs, stages * law * (states[:, 1] == stages - 1))
    assert_close(queue.pmf(range(capacity + 2)), [*np.bincount(jobs, law), 0], atol=1e-13)
    assert_close(queue.arrival_pmf(range(capacity + 2)), [*seen, 0], atol=1e-13)
    assert_close(queue.blocking_probability, seen[-1], atol=1e-13)
    assert_close(queue.mean_jobs, law @ jobs)
    assert_close(queue.mean_queue_length, law @ np.maximum(jobs - 1, 0), atol=1e-13)
    response = seen[:-1] @ stats.gamma.sf(2 * rate, np.arange(capacity) + 1) / seen[:-1].sum()
    assert_close(queue.response.sf(2), response)

    states, rates = generator((min(found + 1, capacity), 0), lambda state: moves(state, level))
    states, rates = np.array(states), rates.toarray()
    ended = states[:, 0] == level
    hits = np.linalg.solve(-rates[~ended][:, ~ended], rates[~ended][:, ended])[0]
    left = stages - states[ended, 1]
    time = queue.remaining_interarrival(found, level)
    assert_close(time.mean(), hits @ left / stages / hits.sum(), rtol=1e-8)
    for theta in rate, 2 * rate, 5 * rate:
        assert_close(time.laplace(theta), hits @ (stages / (stages + theta)) ** left, rtol=1e-8)


@pytest.mark.parametrize("rate", [1e-4, 0.5, 1, 1.01, 1e4])
def test_exponential_gaps_have_no_memory(rate):
    queue = GIM1K("exponential(mean=1)", rate, 500)
    expected = special.softmax(-np.arange(501) * math.log(rate))
    assert_close(queue.pmf(range(501)), expected, atol=1e-300)
    assert_close(queue.arrival_pmf(range(501)), expected, atol=1e-300)
    time = queue.remaining_interarrival(400)
    assert_close(
        [time.mean(), time.laplace(rate), time.laplace(1e9)], [1, 1 / (1 + rate), 1 / (1 + 1e9)]
    )


@pytest.mark.parametrize("spec", LAWS, ids=lambda spec: str(spec)[:24])
def test_every_law(spec):
    """Identities whose other side needs only the law's own moments and transform."""
    law = networks.law(spec)
    rate = 2 / law.mean
    queue = GIM1K(spec, rate)
    ratio = 1 - queue.arrival_pmf(0)
    assert_close(law.laplace(rate * (1 - ratio)), ratio)
    idle = queue.idle_period
    assert_close(idle.mean(), (law.mean - 1 / rate) / (1 - ratio))
    for theta in 0.01, rate, 3 * rate:
        takacs = rate * (ratio - law.laplace(theta)) / (theta - rate * (1 - ratio))
        assert_close(idle.laplace(theta), takacs)

    finite = GIM1K(spec, rate, 400)
    assert_close(finite.pmf(range(9)), queue.pmf(range(9)))
    assert_close(finite.mean_wait, queue.mean_wait)
    for theta in rate * (1 - ratio), rate:
        both = [each.remaining_interarrival(30, 4).laplace(theta) for each in (finite, queue)]
        assert_close(*both)
    assert_close(GIM1K(spec, rate / 4, 200).pmf(range(201)).sum(), 1)

    served = MG1(1 / (2 * law.mean), spec)
    transform = 0.5 / (1 - served.arrival_rate * (1 - law.laplace(1)))
    assert_close(served.response.laplace(1), transform * law.laplace(1))
    z = 0.5
    generating = served.pmf(range(60)) @ z ** np.arange(60)
    assert_close(generating, served.response.laplace(served.arrival_rate * (1 - z)))


@pytest.mark.parametrize("theta", [0, 0.3, 1, 1.7, 9])
def test_far_tail_terms_keep_their_relative_accuracy(theta):
    j = np.arange(0, 601, 50)
    expected = stats.nbinom.logpmf(j, 2.5, 20 / 21) + np.log(
        special.hyp2f1(1, j + 2.5, j + 1, (1 - theta) / 21)
    )
    found = Overshoot(networks.law("gamma(2.5, rate=20)"), 1, 600).log_transform(theta)[j]
    assert found[-1] < -1500
    assert_close(found, expected, rtol=0, atol=1e-10)


def test_the_removable_singularity_of_the_idle_period():
    queue = GIM1K("erlang(2, rate=2)", 1.5)
    theta = 1.5 * queue.arrival_pmf(0)
    assert_close(queue.idle_period.laplace(theta), 1.5 * 8 / (2 + theta) ** 3, rtol=1e-12)


@pytest.mark.parametrize("load", [1e-8, 0.5, 0.99999])
def test_gim1_with_exponential_gaps_is_mm1(load):
    queue, single = GIM1K("exponential(rate=1)", 1 / load, math.inf), MM1(1, 1 / load)
    assert_close(queue.wait.sf(load), single.wait.sf(load))
    assert_close([queue.mean_jobs, queue.mean_wait], [single.mean_jobs, single.mean_wait])
    assert_close(queue.remaining_interarrival(50).laplace(1), 0.5)
    assert queue.blocking_probability == 0


def test_many_measured_times():
    times = np.random.default_rng(1).gamma(2, 0.5, 50_000)
    chance = np.exp(-1.5 * times).mean()
    queue = GIM1K(times, 1.5, 1)
    assert_close(queue.blocking_probability, chance)
    assert_close(queue.idle_period.mean(), times.mean() / (1 - chance) - 1 / 1.5)


def test_mg1_with_exponential_service_is_mm1():
    queue, single = MG1(1.5, "exponential(rate=2)"), MM1(1.5, 2)
    theta = [0, 1e-12, 0.5, 1e6]
    for ours, theirs in (queue.wait, single.wait), (queue.response, single.response):
        assert_close([ours.moment(r) for r in range(6)], [theirs.moment(r) for r in range(6)])
        assert_close(ours.laplace(theta), theirs.laplace(theta), rtol=1e-12)
    assert_close(queue.pmf([0, 1, 300]), single.pmf([0, 1, 300]))
    assert_close([queue.mean_jobs, queue.mean_queue_length], [3, 2.25])


def test_md1_against_erlangs_distribution():
    def tail(x):
        k = np.arange(math.floor(x) + 1)
        return 1 - 0.8 * np.sum((0.2 * (k - x)) ** k / special.factorial(k) * np.exp(0.2 * (x - k)))

    second = sum(integrate.quad(lambda x: 2 * x * tail(x), k, k + 1)[0] for k in range(10))
    assert_close(MG1(0.2, 1).wait.moment(2), second, rtol=1e-7)
    assert_close(MG1(0.2, 1).pmf(1), 0.8 * math.expm1(0.2))


def test_remaining_service_needs_no_stability():
    queue = MG1(3, 1)
    assert queue.remaining_service(0, 1).mean() == 1
    assert_close(queue.remaining_service(1, 2).mean(), 1 / -math.expm1(-3) - 1 / 3)
    with pytest.raises(UnstableError, match="3 · 1 = 3"):
        _ = queue.mean_wait


def test_tails_too_long_to_handle_are_reported():
    with pytest.raises(MaxPlusError, match="no moment 2"):
        _ = MG1(0.1, stats.pareto(1.5)).mean_wait
    with pytest.raises(LimitError, match="long tail"):
        _ = GIM1K("lognormal(mean=1, sd=5)", 1.0001).idle_period
    with pytest.warns(MaxPlusWarning, match="did not settle"):
        GIM1K(stats.pareto(1.01), 1, 3).idle_period.mean()


def test_refusals():
    for law in "bounded(1, 2, 3)", 0, "expo(1)":
        with pytest.raises(ModelError, match="interarrival"):
            GIM1K(law, 1, 3)
    with pytest.raises(ModelError, match="capacity"):
        GIM1K(1, 1, 0)
    with pytest.raises(LimitError):
        GIM1K(1, 1, 10**9)
    for name in "mean_jobs", "blocking_probability", "idle_period", "wait":
        with pytest.raises(UnstableError, match="1 ≥ 1"):
            getattr(GIM1K(1, 1), name)
    for found, level in (4, 0), (1, 2), (3, 3), (-1, 0), (0.5, 0):
        with pytest.raises(MaxPlusError, match=r"found|level"):
            GIM1K(1, 2, 3).remaining_interarrival(found, level)
    with pytest.raises(MaxPlusError, match="left must be below"):
        MG1(1, 0.5).remaining_service(3, 3)
    with pytest.raises(MaxPlusError, match="theta"):
        GIM1K(1, 2, 3).idle_period.laplace(-1)


def test_a_load_of_one_is_unstable_however_it_rounds():
    for mean in range(1, 120):
        assert not GIM1K(1 / mean, mean, np.float32("inf")).is_stable
        assert not MG1(1 / mean, mean).is_stable
