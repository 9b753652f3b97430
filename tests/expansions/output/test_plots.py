import math

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import expansions
import networks
from maxplus import MaxPlusError
from tests import ROOT
from tests.support import texts

AWKWARD = r"_a $\notmath{ 50%$"

pytestmark = pytest.mark.usefixtures("headless")


def curve(ax, label):
    handles, labels = ax.get_legend_handles_labels()
    (handle,) = (handle for handle, text in zip(handles, labels, strict=True) if label in text)
    line = handle.lines[0] if hasattr(handle, "lines") else handle
    return np.array(line.get_xydata(), float).T


def test_bounds_are_drawn_where_pollaczek_khinchine_puts_them():
    queue = networks.tandem(["bounded(1, 2, 3)"])
    _, ax = pyplot.subplots()
    assert expansions.bounds(queue, loads=[0.8, 0.2, 0.5]).plot(ax) is ax
    for side, second_moment in (("lower", 4), ("upper", 5)):
        loads, waits = curve(ax, side)
        assert list(loads) == [0.2, 0.5, 0.8]
        assert waits == pytest.approx(2 + loads / 2 * second_moment / (2 * (1 - loads)))


def test_an_absent_upper_bound_is_marked():
    queue = networks.tandem(["exponential(mean=1)"])
    ax = expansions.bounds(queue, loads=[0.5], tolerance=0.05, seed=1).plot()
    assert list(curve(ax, "no upper bound")[0]) == [0.5]
    assert math.isfinite(ax.get_ylim()[1])


def test_a_band_with_no_upper_bound_keeps_its_colour_to_itself():
    unbounded = networks.tandem(["exponential(mean=1)"])
    ax = expansions.bounds(unbounded, loads=0.5, simulate=False).plot(label="first")
    first = {line.get_color() for line in ax.lines}
    expansions.bounds(networks.tandem(["bounded(0, 1, 2)"]), loads=0.5).plot(ax, label="second")
    assert ax.lines[-1].get_color() not in first


def test_partial_sums_pade_and_growth_of_md1():
    series = expansions.coefficients(networks.tandem([2]), terms=10)
    ax = series.plot()
    loads, waits = curve(ax, "Padé")
    assert waits == pytest.approx(2 + loads / (1 - loads))
    loads, sums = curve(ax, "3 terms")
    assert sums == pytest.approx(2 + loads + loads**2)
    assert curve(series.plot("growth"), "positive")[1] == pytest.approx(np.ones(9))
    with pytest.raises(MaxPlusError, match="growth"):
        series.plot("growht")


def test_sampled_terms_get_no_pade_curve_and_noise_is_marked():
    network = networks.load(ROOT / "examples/assembly.toml")
    series = expansions.coefficients(network, terms=14, samples=2000, seed=1)
    labels = series.plot().get_legend_handles_labels()[1]
    assert "14 terms, some of them noise" in labels
    assert not any("Padé" in label for label in labels)
    assert list(curve(series.plot("growth"), "noise")[0]) == list(np.flatnonzero(series.noise))


def test_the_tail_of_mm1():
    queue = networks.tandem(["exponential(mean=1)"])
    ax = networks.simulate(queue, rate=0.5, jobs=10**6, seed=1).plot()
    times, tails = curve(ax, "load 0.5")
    assert tails == pytest.approx(np.exp(-times / 2), rel=0.3)
    assert ax.get_yscale() == "log"


@pytest.mark.parametrize("method", ["direct", "simulation"])
def test_a_tail_shows_its_jumps(method):
    queue = networks.tandem([{2: 0.5, 5: 0.5}])
    wait = expansions.waiting_time(queue, load=0.2, method=method, seed=1)
    times, tails = curve(wait.plot(), "load 0.2")
    for service in (2, 5):  # a job finds the queue empty four times in five
        near = tails[abs(times - service) < 0.12]
        assert near.max() - near.min() == pytest.approx(0.4, abs=0.02)


def test_a_wait_that_is_always_zero_can_be_drawn():
    ax = expansions.waiting_time(networks.tandem([1]), at="s1", rate=0.5, job=0).plot()
    ax.figure.canvas.draw()
    assert np.isnan(curve(ax, "rate 0.5")[1]).all()


def test_a_sweep_runs_along_its_longest_axis_and_marks_unstable_points():
    line = networks.conwip([3, 4, 2], cards=1)
    ax = expansions.sweep(line, rates=[0.1, 0.2], cards=[3, 1, 2]).plot()
    assert ax.get_xlabel() == "cards"
    cards, waits = curve(ax, "rate = 0.1")
    assert list(cards) == [1, 2, 3]
    assert waits[[0, 2]] == pytest.approx([9 + 40.5, 9 + 4 / 3])  # M/D/1 with service 9, and 4
    assert list(curve(ax, "unstable")[0]) == [1]


def test_names_stay_text_in_every_figure(tmp_path):
    network = networks.tandem({"first": 1, AWKWARD: 2})
    figures = [
        network.draw(at=AWKWARD),
        networks.critical_paths(network, n=1).plot(),
        expansions.bounds(network, at=AWKWARD, loads=[0.5], simulate=False).plot(),
        expansions.coefficients(network, at=AWKWARD).plot(),
        expansions.sweep(network, loads=[0.2, 0.4], services={AWKWARD: [2, 3]}).plot(),
        expansions.sweep(network, loads=0.2, services={AWKWARD: [2, "1/3"]}).plot(),
    ]
    for ax in figures:
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(tmp_path / "figure.svg")
        assert AWKWARD in (tmp_path / "figure.svg").read_text("utf-8")


@pytest.mark.parametrize(("loads", "style"), [([0.5, 0.9], "None"), ([0.5, 0.6], "-")])
def test_bounds_are_joined_only_between_close_loads(loads, style):
    ax = expansions.bounds(networks.tandem(["bounded(1, 2, 3)"]), loads=loads, moment=2).plot()
    assert {bars.lines[0].get_linestyle() for bars in ax.containers} == {style}
    assert ax.get_ylabel() == "E[W²]"
    ax = expansions.sweep(networks.tandem(["bounded(1, 2, 3)"]), loads=loads, bounds=True).plot()
    assert {bars.lines[0].get_linestyle() for bars in ax.containers} == {style}


def test_a_sweep_raises_the_power_of_its_moment():
    ax = expansions.sweep(networks.tandem([1]), loads=[0.2, 0.3], moment=3).plot()
    assert ax.get_ylabel() == "E[W³]"


def test_a_sweep_marks_where_there_is_no_upper_bound():
    queue = networks.tandem(["exponential(mean=1)"])
    ax = expansions.sweep(queue, loads=[0.2, 0.3], bounds=True, tolerance=0.05, seed=1).plot()
    assert list(curve(ax, "no upper bound")[0]) == [0.2, 0.3]


@pytest.mark.parametrize("measured", [True, False])
def test_plots_say_when_they_rest_on_a_sample(measured):
    law, other = ([1, 2, 2], 2) if measured else (2, [1, 2, 2])
    line = networks.tandem([law, 1], buffers=1)
    found = expansions.report(line, jobs=10_000, seed=1)
    plots = [
        expansions.bounds(line, loads=0.3, simulate=False).plot(),
        expansions.allocate(line, buffers=1).plot(),
        expansions.sweep(line, loads=0.3).plot(),
        expansions.sweep(networks.tandem([other]), loads=0.3, services=[1, law]).plot(),
        found.plot(),
        expansions.waiting_time(line, load=0.3).plot(),
    ]
    assert {"Rests on a sample" in ax.get_title() for ax in plots} == {measured}
    assert any("Rests on a sample" in text for text in texts(found.draw())) == measured
