"""Drawings of networks and task graphs."""

import itertools

import numpy as np
import pytest
import scipy.stats
from matplotlib import pyplot
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch

import networks
from maxplus import LimitError, MaxPlusError
from tests.support import texts

RED = "#D55E00"

pytestmark = pytest.mark.usefixtures("headless")


@pytest.mark.parametrize(
    ("service", "shown"),
    [
        ("0.5 + exponential(mean=1)", "0.5 + expon…, mean 1.5"),
        (scipy.stats.chi(df=2, scale=2), "chi, mean 2.507"),
        ("erlang(12, mean=1.234567890123)", "erlang, mean 1.235"),
        ("weibull(mean=2, sd=1.234567)", "weibull, mean 2"),
        ([1, 2, 6], "measured, mean 3"),
    ],
)
def test_a_law_too_long_for_its_box_keeps_its_beginning(service, shown):
    station = {"service": service, "servers": 2, "overtaking": True, "mtbf": 100, "repair": 2}
    ax = networks.Network({"first": 1, "last": station}, [("first", "last")]).draw(
        ax=Figure().add_subplot(), at="first"
    )
    assert any(text.get_text().startswith(shown) for text in ax.texts)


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
    ax = networks.critical_paths(line, n=4).plot()
    marked = {c.center for c in ax.findobj(Circle) if same_color(c.get_edgecolor(), RED)}
    length = sum(float(text.get_text()) for text in ax.texts if text.get_position() in marked)
    assert length == networks.critical_paths(line, n=4).evaluate()


def test_a_drawing_past_the_limit_is_refused():
    with pytest.raises(LimitError, match="lower n"):
        networks.critical_paths(networks.tandem([1, 2, 3]), n=2000).plot()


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
