"""Growth rates against known values."""

import pytest

import networks
from networks._engine import recursion_of
from networks._engine.cycle_times.parts import parts_of
from networks._engine.simulation.saturation import growth_rate

EXPONENTIAL = "exponential(mean=1)"


def line(services, buffers):
    return recursion_of(networks.tandem(services, buffers=buffers), None)


def simulated(recursion, **options):
    """Also where `cycle_time` would solve a chain, or read the circuits."""
    return max((growth_rate(part.recursion, **options) for part in parts_of(recursion)), key=float)


@pytest.mark.parametrize(
    ("recursion", "truth"),
    [
        (line([EXPONENTIAL] * 2, 0), 3 / 2),
        (line([EXPONENTIAL] * 3, 0), 39 / 22),
        (line([EXPONENTIAL] * 4, 0), 7817 / 4024),
        (line([EXPONENTIAL] * 2, 300), 303 / 302),  # an M/M/1 queue with 302 places, at load 1
        (line([1, "uniform(0, 2.2)", EXPONENTIAL], None), 1.1),
        (line([1, 1.01], 2000), 1.01),
        (recursion_of(networks.conwip([3, 4, 2], cards=2), None), 4.5),
    ],
)
def test_known_growth_rates(recursion, truth):
    gamma = simulated(recursion, tolerance=5e-4)
    assert abs(gamma.value - truth) <= 1.5 * gamma.error <= 1.5 * 5e-4 * gamma.value
    assert gamma.note == ""


def test_intervals_cover():
    found = [simulated(line([EXPONENTIAL] * 3, 0), tolerance=3e-3, seed=s) for s in range(60)]
    assert sum(abs(gamma.value - 39 / 22) <= gamma.error for gamma in found) >= 54


def test_the_interval_holds_long_before_a_buffer_fills(monkeypatch):
    monkeypatch.setattr("networks._engine.simulation.saturation.MAX_WORK", 1e8)
    gamma = simulated(line([EXPONENTIAL] * 2, 10_000))
    assert abs(gamma.value - 10_003 / 10_002) <= gamma.error < 0.01
    assert "not reached" in gamma.note


def test_no_circuit_means_no_growth():
    graph = networks.EventGraph({"ride": "uniform(1, 2)"}, [], inputs="ride", outputs="ride")
    assert networks.cycle_time(graph).value == 0


def test_a_loose_tolerance_ends_the_run_early():
    found = networks.cycle_time(networks.tandem(["uniform(0, 2)"] * 2, buffers=0), tolerance=0.05)
    assert 1e-4 < found.error < 0.05 and abs(found.value - 4 / 3) <= 2 * found.error
