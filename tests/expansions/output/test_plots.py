import itertools
import math

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import same_color
from matplotlib.patches import Circle, FancyBboxPatch

import expansions
import networks
from maxplus import LimitError, MaxPlusError
from maxplus._support.charts import RED, save_figure
from networks._drawing import draw_network, draw_task_graph
from tests import ROOT

AWKWARD = r"_a $\notmath{ 50%$"


@pytest.fixture(autouse=True)
def headless():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def curve(ax, label):
    handles, labels = ax.get_legend_handles_labels()
    (handle,) = (handle for handle, text in zip(handles, labels, strict=True) if label in text)
    line = handle.lines[0] if hasattr(handle, "lines") else handle
    return np.array(line.get_xydata(), float).T


def texts(ax):
    return [text.get_text() for text in ax.texts]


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


def test_the_network_shows_buffers_cards_and_the_bottleneck():
    network = networks.conwip({"a": 1, "b": 5, "c": 2}, cards=4, buffers=[7, None], delays=[0, 0.5])
    ax = network.draw()
    assert {"a", "b", "c", "7", "4 cards", "delay 0.5"} <= set(texts(ax))
    (shaded,) = (box for box in ax.findobj(FancyBboxPatch) if same_color(box.get_edgecolor(), RED))
    name = ax.texts[texts(ax).index("b")]
    assert shaded.get_bbox().contains(*name.get_position())


@pytest.mark.parametrize("seed", range(4))
def test_stations_never_overlap(seed):
    random = np.random.default_rng(seed)
    links = [pair for pair in itertools.combinations(range(12), 2) if random.random() < 0.2]
    network = networks.Network(dict.fromkeys(range(12), 1), links if seed else [])
    boxes = [box.get_bbox() for box in network.draw().patches if isinstance(box, FancyBboxPatch)]
    assert len(boxes) == 12
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_the_marked_path_is_as_long_as_d_n():
    line = networks.tandem([2, 4, 3], buffers=[0, 1], blocking=["before", "after"])
    ax = draw_task_graph(networks.task_graph(line, n=4))
    marked = {c.center for c in ax.findobj(Circle) if same_color(c.get_edgecolor(), RED)}
    length = sum(float(text.get_text()) for text in ax.texts if text.get_position() in marked)
    assert length == networks.critical_paths(line, n=4).evaluate()


def test_names_stay_text_in_every_figure(tmp_path):
    network = networks.tandem({"first": 1, AWKWARD: 2})
    figures = [
        draw_network(network, at=AWKWARD),
        draw_task_graph(networks.task_graph(network, n=1)),
        expansions.bounds(network, at=AWKWARD, loads=[0.5], simulate=False).plot(),
        expansions.coefficients(network, at=AWKWARD).plot(),
        expansions.sweep(network, loads=[0.2, 0.4], services={AWKWARD: [2, 3]}).plot(),
        expansions.sweep(network, loads=0.2, services={AWKWARD: [2, "1/3"]}).plot(),
    ]
    for ax in figures:
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            save_figure(ax, tmp_path / "figure.svg")
        assert AWKWARD in (tmp_path / "figure.svg").read_text("utf-8")


def test_a_drawing_past_the_limit_is_refused():
    with pytest.raises(LimitError, match="lower n"):
        draw_task_graph(networks.task_graph(networks.tandem([1, 2, 3]), n=2000))


@pytest.mark.parametrize(("loads", "style"), [([0.5, 0.9], "None"), ([0.5, 0.6], "-")])
def test_bounds_are_joined_only_between_close_loads(loads, style):
    ax = expansions.bounds(networks.tandem(["bounded(1, 2, 3)"]), loads=loads, moment=2).plot()
    assert {bars.lines[0].get_linestyle() for bars in ax.containers} == {style}
    assert ax.get_ylabel() == "E[W²]"
    ax = expansions.sweep(networks.tandem(["bounded(1, 2, 3)"]), loads=loads, bounds=True).plot()
    assert {bars.lines[0].get_linestyle() for bars in ax.containers} == {style}


def test_a_network_is_drawn_with_the_bottleneck_of_its_target():
    line = networks.tandem([2, 1, 5])

    def shaded(ax):
        boxes = [box for box in ax.get_children() if isinstance(box, FancyBboxPatch)]
        return [same_color(box.get_edgecolor(), RED) for box in boxes]

    assert shaded(line.draw()) == [False, False, True]
    assert shaded(line.draw(at="s2")) == [True, False, False]
    with pytest.raises(MaxPlusError, match="no such station"):
        line.draw(at="s4")


def test_critical_paths_plot_the_length_that_they_evaluate_to():
    paths = networks.critical_paths(networks.tandem([2, 1, 5]), n=3, at="s2")
    _, ax = pyplot.subplots()
    assert paths.plot(ax) is ax
    assert paths.evaluate() == 8
    assert any("of length 8." in text for text in texts(ax))


def test_a_sweep_marks_where_there_is_no_upper_bound():
    queue = networks.tandem(["exponential(mean=1)"])
    ax = expansions.sweep(queue, loads=[0.2, 0.3], bounds=True, tolerance=0.05, seed=1).plot()
    assert list(curve(ax, "no upper bound")[0]) == [0.2, 0.3]
