"""The kernel, job by job, against numpy's generator, the laws' quantiles and a plain simulator."""

import math

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import networks
from networks._engine.recursion import recursion_of
from networks._engine.vector_simulator.block import Block
from networks._engine.vector_simulator.program import compile_program
from tests.networks.engine.simulation import plain

LANE = 11


def uniforms(block, jobs):
    """What numpy's SFC64 draws from the state of one lane: a row for each job."""
    generator = np.random.SFC64()
    state = generator.state
    state["state"]["state"] = np.array([*block.generators[:, LANE], 1], np.uint64)
    generator.state = state
    bits = generator.random_raw((jobs, len(block.tables.draws)))
    return ((bits >> np.uint64(12)) + 0.5) / 2**52


def quantiles(law, uniform):
    return law.ppf(1 - uniform if str(law).startswith("exponential") else uniform)


def lane_waits(block, jobs, period=0):
    return np.concatenate([waits[:, LANE].copy() for waits in block.waits(jobs, period)])


@pytest.mark.filterwarnings("ignore:.*several servers")
@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([0.05, 0.3, 2.0]), st.sampled_from([0, 1, 7]))
def test_every_wait_matches_the_plain_simulator(seed, rate, period):
    net, at = plain.random_network(seed)
    recursion, jobs = recursion_of(net, at), 140
    block = Block(compile_program(recursion, rate), seed, (0,))
    columns = iter(uniforms(block, jobs).T)
    arrivals = np.cumsum(-np.log(next(columns)) / rate)
    services = {name: np.full(jobs, s.service.mean) for name, s in net.stations.items()}
    for node, law in recursion.services.items():
        if law.low < law.high:
            services[recursion.stations[node]] = quantiles(law, next(columns))

    def expected(span):
        return plain.waits(net, at, arrivals[span], {n: s[span] for n, s in services.items()})

    found = np.concatenate([lane_waits(block, part, period) for part in (33, jobs - 33)])
    if period:
        wanted = [expected(slice(n, n + period))[-1] for n in range(0, jobs, period)]
    else:
        wanted = expected(slice(None))
    np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    "service",
    [
        "exponential(mean=3)",
        "pert(1, 2, 9)",
        "gamma(0.05, mean=1)",
        "erlang(200, mean=1)",
        "weibull(0.4, 1)",
        "lognormal(mean=1, sd=5)",
        "hyperexponential({1: 0.999, 0.001: 0.001})",
        scipy.stats.pareto(1.5),
        scipy.stats.poisson(4),
        np.random.default_rng(1).gamma(2, size=5000).round(3),
    ],
    ids=lambda service: str(service)[:12] if isinstance(service, str) else None,
)
def test_draws_are_the_quantiles_of_their_uniforms(service):
    net = networks.tandem([service])
    block = Block(compile_program(recursion_of(net, None), math.inf), 5, (0,))
    wanted = quantiles(net.stations["s1"].service, uniforms(block, 100_000)[:, 0])
    found = lane_waits(block, len(wanted), period=1)
    assert np.mean(np.abs(found - wanted) / (wanted + 1e-100)) < 1e-7
    assert found.max() == pytest.approx(wanted.max(), rel=1e-4)


def test_an_arc_from_the_arrival_may_have_a_lag():
    graph = networks.EventGraph(
        {"in": None, "out": None},
        [("in", "out"), ("in", "out", 3, 10)],
        inputs=["in"],
        outputs=["out"],
    )
    block = Block(compile_program(recursion_of(graph, None), 0.4), 2, (0,))
    arrivals = np.cumsum(-np.log(uniforms(block, 50)[:, 0]) / 0.4)
    wanted = [0, 0, 0, *np.maximum(0, arrivals[:-3] + 10 - arrivals[3:])]
    np.testing.assert_allclose(lane_waits(block, 50), wanted, atol=1e-9)
