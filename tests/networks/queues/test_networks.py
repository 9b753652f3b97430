"""The (max,+) solvers on `to_network()`, against the Markov answers."""

import numpy as np
import pytest

import expansions
import networks
from maxplus import ModelError
from networks.queues import MG1, MM1, ForkJoin, MMc
from tests.networks.queues.chains import assert_close


@pytest.mark.parametrize(
    "queue",
    [MM1(1.2, 2), MMc(2, 1, 3), MG1(0.2, "uniform(2, 4)"), MG1(0.7, 1), ForkJoin(1, [2, 1.6, 3])],
    ids=repr,
)
def test_simulation(queue):
    run = networks.simulate(queue.to_network(), rate=queue.arrival_rate, jobs=2 * 10**6, seed=1)
    for found, expected in [
        (run.mean(), queue.mean_response),
        (run.moment(2), queue.response.moment(2)),
    ]:
        assert abs(found.value - expected) < 2 * found.error < 0.08 * expected


@pytest.mark.parametrize("service", [2, "discrete({1: 0.75, 4: 0.25})"])
@pytest.mark.parametrize("moment", [1, 2])
def test_exact_series_of_mg1(service, moment):
    queue = MG1(0.05, service)
    series = expansions.coefficients(queue.to_network(), terms=14, at="server", moment=moment)
    total = sum(float(value) * 0.05**k for k, value in enumerate(series.values))
    assert_close(total, queue.wait.moment(moment))


@pytest.mark.parametrize(
    "model",
    [
        lambda rate: MM1(rate, 2),
        lambda rate: MG1(rate, "uniform(0.2, 1)"),
        lambda rate: ForkJoin(rate, [2, 2]),
        lambda rate: ForkJoin(rate, [2, 1.5, 3]),
    ],
)
def test_sampled_series_of_the_mean_response(model):
    rates = np.linspace(0.005, 0.1, 8)
    expected = np.polynomial.polynomial.polyfit(rates, [model(r).mean_response for r in rates], 5)
    series = expansions.coefficients(
        model(0.1).to_network(), terms=3, method="monte-carlo", samples=200_000, seed=1
    )
    values, errors = np.array(series.values, dtype=float), np.array(series.errors)
    assert np.all(np.abs(values - expected[:3]) < 2 * errors + 1e-4)
    assert np.all(errors < 0.1 * expected[:3])


def test_losses_are_not_linear():
    with pytest.raises(ModelError, match="leave out the capacities"):
        ForkJoin(1, [2, 2], [5]).to_network()
