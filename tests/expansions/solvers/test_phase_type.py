"""Waits of phase-type networks, against closed forms, the series and simulation."""

import json
import math
import random

import pytest
import sympy

import networks
from expansions import coefficients, waiting_time
from maxplus import LimitError, MaxPlusError
from networks import queues
from tests import DATA
from tests.support import random_phase_type

SERIES = json.loads((DATA / "series.json").read_text())
UNIT = "exponential(rate=1)"


def assert_covers(found, truth, accuracy=1e-8):
    assert abs(found.value - truth) <= found.error + 1e-15 * truth
    assert found.error <= accuracy * truth


@pytest.mark.parametrize("name", ["line_exponential", "conwip_phases"])
def test_reference_waits(name):
    (expected,) = SERIES[name]["stationary"]
    wait = waiting_time(networks.load(DATA / f"{name}.toml"), rate=expected["rate"])
    assert wait.cycle_time.value == pytest.approx(SERIES[name]["cycle_time"], rel=1e-11)
    for found, key in ((wait.mean(), "mean"), (wait.moment(2), "second_moment")):
        assert found.value == pytest.approx(expected[key], rel=1e-8)
        assert found.error < 1e-10 * found.value


@pytest.mark.parametrize("rate", [2**-20, 0.5, 1 - 2**-7, 1 - 2**-14])
def test_every_measure_of_one_queue(rate):
    wait, gap = waiting_time(networks.tandem([UNIT]), at="s1", rate=rate), 1 - rate
    assert_covers(wait.mean(), rate / gap)
    assert_covers(wait.moment(4), 24 * rate / gap**4)
    assert_covers(wait.sf(0), rate)
    assert_covers(wait.sf(3 / gap), rate * math.exp(-3))
    assert_covers(wait.sf(200 / gap), rate * math.exp(-200), 1e-6)
    assert_covers(wait.lateness(1 / gap), rate / gap / math.e)
    assert_covers(wait.laplace(2), gap + rate * gap / (gap + 2))
    assert_covers(wait.ppf(0.99), max(math.log(100 * rate) / gap, 0), 1e-7)


@pytest.mark.parametrize("load", [0.3, 0.999])
@pytest.mark.parametrize(
    "station",
    [
        {"service": "erlang(30, mean=2)"},
        {"service": "hyperexponential({0.01: 0.001, 5: 0.999})"},
        {"service": "erlang(3, mean=1)", "mtbf": 744, "mttr": 248},
    ],
)
def test_pollaczek_and_khinchine(station, load):
    net = networks.Network({"a": station})
    wait = waiting_time(net, at="a", load=load)
    service = net.stations["a"].effective_service
    assert_covers(wait.mean(), queues.MG1(wait.rate, service).mean_wait, 1e-6)


@pytest.mark.parametrize(("fast", "rate"), [(2, 0.5), (10**8, 0.5), (10**4, 1.998)])
def test_the_tail_where_rates_differ_widely(fast, rate):
    """M/H2/1: the tail is a sum of two exponentials, at the poles of the transform."""
    s, half, exact = sympy.Symbol("s"), sympy.Rational(1, 2), sympy.Rational(rate)
    rest = half / (1 + s) + half / (fast + s)  # (1 − the service's transform) / s
    spare = 1 - exact * rest.subs(s, 0)
    top, bottom = sympy.fraction(sympy.cancel((1 - spare / (1 - exact * rest)) / s))
    net = networks.tandem([f"hyperexponential({{1: 1/2, {fast}: 1/2}})"])
    wait = waiting_time(net, at="s1", rate=rate)
    for x in (0.25, 5 / float(spare), 100 / float(spare)):
        terms = top / bottom.diff(s) * sympy.exp(s * sympy.Rational(x))
        truth = sum(terms.subs(s, pole.evalf(60)) for pole in sympy.roots(bottom, s))
        assert_covers(wait.sf(x), float(truth))


def test_a_fork_join_with_room_to_spare():
    stations = {"fork": 0, "a": UNIT, "b": UNIT, "join": 0}
    links = [("fork", "a"), ("fork", "b"), ("a", "join"), ("b", "join")]
    net = networks.Network(stations, links, [("fork", "join", 16)])
    found = waiting_time(net, rate=0.2, method="direct").mean()
    assert found.value == pytest.approx(queues.ForkJoin(0.2, [1, 1]).mean_response, rel=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_random_networks_against_their_series(seed):
    net, at = random_phase_type(random.Random(seed), most=2, blocking_share=1)
    if len(net.stations) > len(net.links) + 1:
        at = "s0"
    wait = waiting_time(net, at=at, load=0.02, method="direct")
    for found, asked in ((wait.mean(), {}), (wait.sf(1), {"tail": 1})):
        total = coefficients(net, 10, at=at, **asked).partial_sum(rate=wait.rate)
        assert found.value == pytest.approx(total.value, rel=1e-8)


@pytest.mark.parametrize(
    ("net", "load"),
    [
        (networks.tandem([UNIT, "erlang(2, mean=1)", UNIT], buffers=2), 0.8),
        (networks.conwip([UNIT, "hyperexponential({0.1: 0.05, 2: 0.95})"], cards=3), 0.6),
        (networks.tandem([UNIT, UNIT], buffers=20), 0.001),
    ],
)
def test_a_cut_backlog_agrees_with_the_whole(net, load, monkeypatch):
    whole = waiting_time(net, load=load, method="direct")
    x = whole.ppf(0.9).value
    monkeypatch.setattr("networks._engine.token_chain.backlog._MAX_INSIDE", 0)
    cut = waiting_time(net, load=load, method="direct")
    for name, argument in {"moment": 2, "sf": x, "lateness": x, "laplace": 0.1, "ppf": 0.9}.items():
        found, truth = (getattr(wait, name)(argument) for wait in (cut, whole))
        assert found != truth
        assert abs(found.value - truth.value) <= found.error + truth.error <= 1e-8 * truth.value
    far, truth = cut.sf(20 * x), whole.sf(20 * x)
    assert abs(far.value - truth.value) <= far.error


def test_unlimited_buffers_take_the_confirmed_series():
    net = networks.load(DATA / "assembly_exponential.toml")
    found = waiting_time(net, at="assemble", load=0.5, seed=1).mean()
    assert "confirmed by simulation" in found.method
    assert found.value == pytest.approx(12.130086, abs=1e-6)
    with pytest.raises(MaxPlusError, match="buffers or cards"):
        waiting_time(net, load=0.5, method="direct").mean()


def test_too_large_an_inside():
    net = networks.tandem([UNIT] * 12, buffers=3)
    with pytest.raises(LimitError, match="simulation"):
        waiting_time(net, rate=0.1, method="direct").mean()
