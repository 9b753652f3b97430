"""Service laws against scipy.stats, closed forms and their own text."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, stats

from maxplus import LimitError, MaxPlusError, ModelError
from networks import law, samples

SIGMA = math.sqrt(math.log(1 + 0.25))
PEERS = {
    "uniform(2, 4.5)": stats.uniform(2, 2.5),
    "triangular(1, 2, 5)": stats.triang(0.25, 1, 4),
    "triangular(0, 0, 3)": stats.triang(0, 0, 3),
    "triangular(1, 3, 3)": stats.triang(1, 1, 2),
    "pert(1, 2, 6)": stats.beta(1.8, 4.2, 1, 5),
    "exponential(mean=2)": stats.expon(scale=2),
    "exponential(rate=3)": stats.expon(scale=1 / 3),
    "erlang(3, mean=6)": stats.gamma(3, scale=2),
    "gamma(0.5, mean=0.25)": stats.gamma(0.5, scale=0.5),
    "lognormal(mean=2, sd=1)": stats.lognorm(SIGMA, scale=2 * math.exp(-(SIGMA**2) / 2)),
    "weibull(1.5, 2)": stats.weibull_min(1.5, scale=2),
    "weibull(2, mean=3)": stats.weibull_min(2, scale=6 / math.sqrt(math.pi)),
    "weibull(mean=2, sd=2)": stats.expon(scale=2),
    "truncated_normal(mu=1, sigma=2)": stats.truncnorm(-0.5, np.inf, 1, 2),
    "truncated_normal(mu=0, sigma=2)": stats.halfnorm(scale=2),
    "1 + gamma(0.5, mean=1)": stats.gamma(0.5, 1, 2),
    "0.25 + lognormal(mean=2, sd=1)": stats.lognorm(SIGMA, 0.25, 2 * math.exp(-(SIGMA**2) / 2)),
}
OTHERS = ["3.5", "1/3", "discrete({1: 1/3, 2.5: 2/3})", "hyperexponential({1: 0.25, 3: 0.75})"]


@pytest.mark.parametrize("text", PEERS)
def test_continuous_laws_agree_with_scipy(text):
    ours, peer = law(text), PEERS[text]
    u = np.array([0, 1e-9, 0.1, 0.5, 0.77, 1 - 1e-6, 1])
    x = np.array([-1, 0, 0.3, 1.5, 2, 2.9, 4.4, 30, np.inf])
    assert ours.ppf(u) == pytest.approx(peer.ppf(u), rel=1e-9)
    assert ours.cdf(x) == pytest.approx(peer.cdf(x), abs=1e-14)
    assert ours.sf(x) == pytest.approx(peer.sf(x), rel=1e-11, abs=1e-16)
    assert (ours.low, ours.high) == peer.support()
    assert ours.mean == pytest.approx(peer.mean(), rel=1e-13)
    assert ours.moment(3) == pytest.approx(peer.moment(3), rel=1e-10)
    assert ours.moment(1.5) == pytest.approx(peer.expect(lambda t: t**1.5), rel=1e-6)
    assert ours.laplace(0.7) == pytest.approx(peer.expect(lambda t: np.exp(-0.7 * t)), rel=1e-6)
    assert ours.laplace([0, 1e-12]) == pytest.approx(1, abs=1e-11)
    excess = integrate.quad(peer.sf, 1.5, peer.support()[1])[0]
    assert ours._excess(np.array([1.5]))[0] == pytest.approx(excess, rel=1e-6)


@pytest.mark.parametrize("text", [*PEERS, *OTHERS, "bounded(1, 2, 4)"])
def test_text_and_pickle_give_the_same_law(text):
    service = law(text)
    assert str(service) == text
    copy = pickle.loads(pickle.dumps(service))
    assert copy == service == law(str(service))
    assert hash(copy) == hash(service)
    with pytest.raises(AttributeError):
        service.low = 0


def test_laws_of_different_kinds_differ():
    assert len({law(text) for text in [*PEERS, *OTHERS, "pert(1, 2, 5)", "bounded(1, 2, 5)"]}) == 23


def test_transform_far_out():
    assert law("uniform(0, 2)").laplace(1e12) == pytest.approx(0.5e-12, rel=1e-12)
    assert law("triangular(0, 1, 2)").laplace([1e3, 1e9]) == pytest.approx([1e-6, 1e-18], rel=1e-9)
    assert law("weibull(1, 2)").laplace(1e6) == pytest.approx(1 / (1 + 2e6), rel=1e-9)


@pytest.mark.parametrize("r", [0.5, 168.5, 400.5])
def test_high_moments_of_a_law_that_starts_at_zero(r):
    assert law("uniform(0, 1)").moment(r) == pytest.approx(1 / (r + 1), rel=1e-12)
    wanted = 120 / math.prod(r + k for k in range(1, 6))
    assert law("pert(0, 0, 1)").moment(r) == pytest.approx(wanted, rel=1e-12, abs=0)


def test_hyperexponential():
    service = law("hyperexponential({0.001: 0.01, 1: 0.49, 500: 0.5})")
    u = np.array([0, 1e-14, 1e-3, 0.4999, 0.5, 0.99, 0.9901, 1 - 1e-12, 1])
    assert service.cdf(service.ppf(u)) == pytest.approx(u, rel=1e-11, abs=0)
    assert service.sf(service.ppf(u[:-1])) == pytest.approx(1 - u[:-1], rel=1e-11, abs=0)
    assert service.rational_mean == Fraction("10.491")
    assert service.moment(2) == pytest.approx(2 * (0.01e6 + 0.49 + 0.5 / 250_000))
    assert service.laplace(1) == pytest.approx(0.01 / 1001 + 0.245 + 250 / 501)


@pytest.mark.parametrize("size", [3, 10])
def test_discrete_steps(size):
    service = law({value: Fraction(1, size) for value in range(size)})
    levels = np.arange(1, size + 1) / size
    assert service.ppf(levels).tolist() == list(range(size))
    assert service.ppf(levels[:-1] + 1e-12).tolist() == list(range(1, size))
    assert service.cdf(range(size)).tolist() == levels.tolist()
    assert service.sf([-1, size - 1]).tolist() == [1, 0]
    assert service.laplace(0.5) == pytest.approx(np.exp(-0.5 * np.arange(size)).mean())


def test_decimals_mean_what_they_say():
    for tenth in (0.1, "0.1", "1/10", " 1e-1 ", "0,1", np.float32(0.1), np.array(0.1), "０．１"):
        assert law(tenth).values == (Fraction(1, 10),)
    assert law({1: 1 / 3, 2: 1 / 3, 4: 1 / 3}).rational_mean == Fraction(7, 3)
    assert law({2: 0.5, "2.0": 0.25, 1: 0.25, 9: 0}) == law({1: 0.25, 2: 0.75})


@pytest.mark.parametrize(
    "bad",
    [math.nan, math.inf, "1e999999999", "1/0", "two", None, True, 1j, "1_0", 10**400, "1,234"],
)
def test_bad_numbers(bad):
    with pytest.raises(ModelError):
        law({bad: 1})


@pytest.mark.parametrize(
    "text",
    [
        " Uniform ( 2.5 , 4 ) ",
        "UNIFORM(HIGH=4, low=5/2)",
        "uniform('2.5', \"4\",)",
        "uniform(2,5; 4)",
        "uniform（2.5，4）",
        "uniform(2.5,\xa04)",
    ],
)
def test_ways_to_write_one_law(text):
    assert law(text) == law("uniform(2.5, 4)")


def test_laws_without_spread_are_constants():
    assert law("uniform(3, 3)") == law("lognormal(mean=3, sd=0)") == law("constant(3)") == law(3)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("exponential(2)", "ambiguous"),
        ("erlang(2, 3)", "ambiguous"),
        ("lognormal(0, 1)", "ambiguous"),
        ("exponential(mean=1, rate=1)", "either"),
        ("erlang(2.5, mean=1)", "whole"),
        ("unifrom(1, 2)", 'did you mean "uniform"'),
        ("exp(mean=1)", 'did you mean "exponential"'),
        ("gamma(2, maen=1)", 'did you mean "mean"'),
        ("normal(3, 1)", "negative"),
        ("uniform(4, 2)", "low 4 is above high 2"),
        ("uniform(-1, 2)", "negative"),
        ("uniform(1, inf)", "finite"),
        ("uniform(2,5, 4,5)", "too many"),
        ("uniform(1,250; 2000)", "ambiguous"),
        ("uniform(1)", "missing its high"),
        ("uniform(1, 2, low=1)", "twice"),
        ("uniform(1, 2) * 2", "nothing after"),
        ("uniform({1: 1}, 2)", "expected a number"),
        ("bounded(1, 5, 4)", "mean 5 is above high 4"),
        ("discrete({1: 0.5, 2: 0.4})", "add up to 0.9, not 1"),
        ("discrete({1: 0.333, 2: 0.333, 3: 0.333})", "1/3"),
        ("discrete({1: 1.5, 2: -0.5})", "negative"),
        ("discrete({1: 0.5, 1.0: 0.5})", "twice"),
        ("discrete({})", "at least one"),
        ("gamma(2, mean=1, sd=1)", "sd= or cv="),
        ("gamma(mean=1)", "sd= or cv="),
        ("gamma(mean=1, sd=1, cv=1)", "either sd= or cv="),
        ("gamma(2, 3)", "ambiguous"),
        ("weibull(2)", r"weibull\(shape, scale\)"),
        ("weibull(mean=1, cv=1e-9)", "range"),
        ("truncated_normal(mean=1, sd=1)", "mu, sigma"),
        ("-1 + exponential(mean=3)", "negative"),
        ("uniform(1, 2) + uniform(1, 2)", "nothing after"),
        ("weibull(0, 1)", "above 0"),
        ("print('hello')", "unknown law"),
        ("", "empty"),
        ("NaN", "finite"),
        (-1, "negative"),
        (None, "not a service law"),
        (stats.norm(5), "negative"),
        (stats.gamma, "needs its parameters"),
        (stats.gamma(-1), "not valid"),
        (stats.gamma([1, 2]), "several laws"),
        (stats.Normal(), "negative"),
        ([], "non-empty"),
        ([[1, 2], [3, 4]], "shape"),
        ([1, math.nan], "index 1"),
        ([1, -2], "negative"),
        (["1", "2"], "numbers"),
        (np.array([1], dtype="timedelta64[s]"), "numbers"),
        (np.ma.array([1, 2], mask=[0, 1]), "masked"),
    ],
)
def test_refusals_name_the_cause(spec, message):
    with pytest.raises(ModelError, match=message):
        law(spec)


def test_bad_arguments():
    service = law("uniform(1, 3)")
    for call, bad in [("ppf", 1.5), ("cdf", [1, math.nan]), ("laplace", -1), ("moment", -1)]:
        with pytest.raises(MaxPlusError):
            getattr(service, call)(bad)
    with pytest.raises(LimitError, match="too large"):
        service.moment(900)


def test_bounded_knows_only_its_mean():
    service = law("bounded(1, 2.5, 4)")
    assert (service.low, service.rational_mean, service.high) == (1, Fraction(5, 2), 4)
    for call in (service.cdf, service.sf, service.ppf, service.laplace, service.moment):
        with pytest.raises(ModelError, match="bounds"):
            call(0.5)


@pytest.mark.parametrize(
    ("distribution", "text"),
    [
        (stats.gamma(2), "erlang(2, rate=1)"),
        (stats.expon, "exponential(mean=1)"),
        (stats.uniform(0.1, 0.2), "uniform(0.1, 0.3)"),
        (stats.Uniform(a=1, b=2), "uniform(1, 2)"),
        (stats.triang(scale=4, c=0.25, loc=1), "triangular(1, 2, 5)"),
        (stats.weibull_min(2, 0, 3), "weibull(2, 3)"),
        (stats.expon(2, 3), "2 + exponential(mean=3)"),
        (stats.truncnorm((0 - 0.7) / 0.3, np.inf, 0.7, 0.3), "truncated_normal(0.7, 0.3)"),
        (
            stats.binom(4, 0.5, loc=0.1),
            "0.1 + discrete({0: 1/16, 1: 1/4, 2: 3/8, 3: 1/4, 4: 1/16})",
        ),
        (stats.binom(2, 0.3, loc=1), "discrete({1: 0.49, 2: 0.42, 3: 0.09})"),
        (stats.randint(1, 4), "discrete({1: 1/3, 2: 1/3, 3: 1/3})"),
        (stats.rv_discrete(values=([1.5, 4], [0.25, 0.75])), "discrete({1.5: 0.25, 4: 0.75})"),
    ],
)
def test_scipy_laws_with_a_built_in_equal(distribution, text):
    assert law(distribution) == law(text)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.pareto(2),
        stats.lomax(2),
        stats.fisk(2),
        stats.invgamma(2),
        stats.invweibull(2),
        stats.burr12(1, 2),
        stats.genpareto(0.5),
        stats.f(3, 4),
        stats.zipf(3),
    ],
)
def test_heavy_tails_have_moments_below_their_index_only(distribution):
    service = law(distribution)
    assert service.mean == pytest.approx(distribution.mean(), rel=1e-7)
    assert service.moment(1.9) < math.inf
    assert service.moment(2) == service.moment(3) == math.inf


def test_moments_of_wrapped_laws():
    assert law(stats.pareto(2)).moment(1.9) == pytest.approx(20, rel=1e-8)
    assert law(stats.lognorm(2)).moment(2.5) == pytest.approx(math.exp(12.5), rel=1e-7)
    assert law(stats.expon(1000, 0.01)).moment(3) == pytest.approx(
        1e9 + 3e4 + 0.6 + 6e-6, rel=1e-12
    )
    assert law(stats.halfcauchy()).mean == math.inf
    with pytest.raises(MaxPlusError, match="no finite mean"):
        _ = law(stats.pareto(1)).rational_mean


def test_histogram():
    def make(weights):
        return law(stats.rv_histogram((weights, [1, 2, 3, 5]), density=False))

    service = make([1, 0, 3])
    parts = [(0.25, law("uniform(1, 2)")), (0.75, law("uniform(3, 5)"))]
    assert service.mean == pytest.approx(3.375)
    assert service.laplace(2) == pytest.approx(sum(p * part.laplace(2) for p, part in parts))
    assert service == make([1, 0, 3]) != make([3, 0, 1])


def test_poisson():
    service = law(stats.poisson(3))
    u = np.linspace(0.01, 0.9999, 50)
    assert service.ppf(u).tolist() == stats.poisson(3).ppf(u).tolist()
    assert service.ppf([0, 1]).tolist() == [0, math.inf]
    assert service.moment(3) == pytest.approx(57)
    assert service.laplace(1) == pytest.approx(math.exp(3 * (math.exp(-1) - 1)))


def test_newer_scipy_objects():
    service = law(stats.exp(stats.Normal()))
    assert service.mean == pytest.approx(math.exp(0.5), rel=1e-8)
    assert service.sf(1) == pytest.approx(0.5)
    assert pickle.loads(pickle.dumps(service)) == service


def test_samples_are_the_empirical_law():
    times = np.array([0.3, 0.1, 0.1, 2.0])
    measured, listed = samples(times), law({0.1: 0.5, 0.3: 0.25, 2: 0.25})
    assert measured == listed == law(str(measured)) == samples(times.astype(np.float32))
    assert measured == samples([*times, *times]) != samples([*times, 2])
    assert hash(measured) == hash(listed)
    assert measured.rational_mean == Fraction(5, 8)
    assert times.tolist() == [0.3, 0.1, 0.1, 2.0]


def test_many_samples_build_no_fractions():
    times = np.random.default_rng(1).gamma(2, size=200_000)
    measured = pickle.loads(pickle.dumps(samples(times)))
    assert {measured} == {samples(times)}
    assert measured.mean == pytest.approx(times.mean(), rel=1e-14)
    assert measured.ppf(0.9) == np.quantile(times, 0.9, method="inverted_cdf")
    assert repr(measured) == "<Law 200,000 measured times>"
    assert "values" not in vars(measured)
