"""A service with breakdowns, against closed forms, quadrature and its own exact moments."""

import math

import numpy as np
import pytest
import scipy.stats
from scipy import integrate

import expansions
import networks
from maxplus import LimitError, MaxPlusError, MaxPlusWarning, ModelError

HOPP_SPEARMAN = networks.tandem(["lognormal(mean=15, sd=3.35)"], mtbf=744, mttr=248)
RATE, MEAN_WAIT = 2.875 / 60, 1667.47


def effective(service, mtbf, repair):
    return networks.tandem([service], mtbf=mtbf, repair=[repair]).stations["s1"].effective_service


def repairs_exceed(time, failures, mttr):
    """The tail of a Poisson number of exponential repairs."""
    counts = np.arange(1, 60)
    return scipy.stats.poisson.pmf(counts, failures) @ scipy.stats.gamma.sf(time / mttr, counts)


def test_mean_and_variance_are_those_of_the_textbook():
    law = effective("uniform(2, 4)", 10, "triangular(0, 1, 5)")
    assert law.rational_mean * 10 == 36
    variance = (1 / 3) * 1.2**2 + 3 * networks.law("triangular(0, 1, 5)").moment(2) / 10
    assert law.moment(2) - 3.6**2 == pytest.approx(variance, rel=1e-13)


def test_constant_times_give_a_poisson_law():
    law, count = effective(3, 2, 20), scipy.stats.poisson(1.5)
    atoms = np.arange(12)
    np.testing.assert_allclose(law.sf(3 + 20 * atoms), count.sf(atoms), rtol=1e-9)
    np.testing.assert_allclose(law.cdf(2.999 + 20 * atoms), count.cdf(atoms - 1), atol=1e-14)
    levels = [0.01, 0.3, 0.9, 0.99999]
    assert law.ppf(levels).tolist() == (3 + 20 * count.ppf(levels)).tolist()
    assert law.moment(5) == pytest.approx(count.expect(lambda n: (3.0 + 20 * n) ** 5))
    assert law.laplace(0.1) == pytest.approx(count.expect(lambda n: np.exp(-0.3 - 2 * n)))


@pytest.mark.parametrize(("mtbf", "mttr"), [(2, 0.5), (1e6, 1e5)])
def test_the_tail_is_as_accurate_as_it_says(mtbf, mttr):
    law = effective("uniform(2, 4)", mtbf, f"exponential(mean={mttr})")
    assert law._accuracy < 1e-4
    for x in (2.5, 3.999, 4 + mttr, 4 + 8 * mttr):
        args = 2, min(x, 4)
        area = integrate.quad(lambda s, x=x: repairs_exceed(x - s, s / mtbf, mttr), *args)[0]
        wanted = (area + max(4 - x, 0)) / 2
        assert law.sf(x) == pytest.approx(wanted, abs=law._accuracy)
        assert law.sf(x) == pytest.approx(wanted, rel=1e-3)
        assert law.ppf(1 - wanted) == pytest.approx(x, rel=1e-3)


@pytest.mark.parametrize(
    "parts",
    [
        (100, 0.1, "exponential(mean=0.01)"),
        ("uniform(14.99, 15.01)", 744, 248),
        ("gamma(0.3, mean=1)", 20, {0: 0.5, 7: 0.5}),
        (np.random.default_rng(1).gamma(3, size=3000), 10, np.arange(1, 30) ** 0.5),
    ],
    ids=["frequent", "narrow", "pole", "measured"],
)
@pytest.mark.filterwarnings("ignore:.*read from a table")
def test_the_table_has_the_exact_moments(parts):
    law = effective(*parts)
    assert law.moment(2 - 1e-12) == pytest.approx(law.moment(2), rel=1e-5)
    assert law._excess(np.zeros(1))[0] == pytest.approx(law.mean, rel=1e-6)
    assert (law.cdf(float(law.low) - 1e-9), law.ppf(1)) == (0, math.inf)


@pytest.mark.filterwarnings("error")
def test_convex_order_carries_over_from_the_services():
    steady, varied = (effective(s, 10, "exponential(mean=2)") for s in (3, "uniform(1, 5)"))
    assert networks.convex_order(steady, varied)
    assert not networks.convex_order(varied, steady)


@pytest.mark.parametrize(
    "parts", [(3, 1, "uniform(0, 1)"), ("pert(1, 2, 9)", 40, {5: 0.9, 50: 0.1})]
)
def test_draws_have_the_tabled_law(parts):
    law = effective(*parts)
    net = networks.tandem([parts[0]], mtbf=parts[1], repair=parts[2])
    first = networks.simulate(net, rate=1, job=0, jobs=10**6, seed=1)
    for x in (3, 5, 6.5):
        assert first.sf(x).value == pytest.approx(law.sf(x), abs=2 * first.sf(x).error)
    assert first.moment(2).value == pytest.approx(law.moment(2), abs=2 * first.moment(2).error)


def test_hopp_and_spearman_in_a_queue_and_in_a_series():
    law = HOPP_SPEARMAN.stations["s1"].effective_service
    queue = networks.queues.MG1(RATE, law)
    assert (law.mean, queue.mean_wait) == (20, pytest.approx(MEAN_WAIT, abs=0.005))
    with pytest.warns(MaxPlusWarning, match="read from a table"):
        alone = queue.pmf(1)
    assert alone == pytest.approx((1 - queue.load) * (1 / law.laplace(RATE) - 1), abs=1e-7)
    series = expansions.coefficients(
        HOPP_SPEARMAN, at="s1", terms=2, method="monte-carlo", samples=2**18, seed=1
    )
    assert series.values[1] == pytest.approx(law.moment(2) / 2, abs=2 * series.errors[1])
    assert series.errors[1] < 0.05 * series.values[1]


def test_a_heavy_repair_takes_moments_away():
    net = networks.tandem([1], mtbf=10, repair=scipy.stats.pareto(1.5))
    with pytest.raises(MaxPlusError, match=r'infinite: it needs moment 2.*"s1"'):
        expansions.waiting_time(net, load=0.5).mean()


def test_a_bounded_service_keeps_only_its_mean():
    law = effective("bounded(1, 2, 3)", 10, 5)
    assert law.mean == 3
    with pytest.raises(ModelError, match="needs the full law"):
        law.sf(2)


def test_a_wrong_unit_of_mtbf_is_refused_quickly():
    with pytest.raises(LimitError, match=r'station "s1".*failures in each job'):
        networks.simulate(networks.tandem([1e6], mtbf=1, mttr=1), load=0.5)


def test_rough_probabilities_come_with_a_warning():
    with pytest.warns(MaxPlusWarning, match="may be off by"):
        effective("uniform(14.99, 15.01)", 744, 248).cdf(263)
    with pytest.warns(MaxPlusWarning, match="below 1e-10 are rough"):
        effective("uniform(2, 4)", 2, "exponential(mean=0.5)").sf(40)
