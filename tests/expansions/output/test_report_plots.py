"""The three plots of a report show its numbers."""

import io
from itertools import pairwise

import matplotlib
import pytest
from matplotlib import pyplot

import expansions
import networks
from maxplus import LimitError
from networks._engine import first_visits
from tests import DATA

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def test_shares_criticalities_and_levels():
    found = expansions.report(networks.load(DATA / "unreliable.toml"))
    shares, critical, waiting = found.plot().child_axes
    stations = found.stations.values()
    for bars in shares.containers:
        wanted = [getattr(station, bars.get_label()).value for station in stations]
        assert list(bars.datavalues) == pytest.approx(wanted)
    assert len(shares.containers) == 4
    assert [text.get_text() for text in critical.texts] == ["50%", "39%", "11%"]
    assert [text.get_text() for text in waiting.texts] == ["", "0.96", "0.40"]
    assert {"50%", "0.96", "0.40"} <= {text.get_text() for text in found.draw().texts}


def test_the_critical_path_of_a_gantt_chart():
    line = networks.tandem([2, 5, 1], buffers=0)
    visits = first_visits(line, None, 3, seed=1)
    path = [(visit.station, visit.job) for visit in visits if visit.is_critical]
    assert path == [("s1", 0), ("s2", 0), ("s2", 1), ("s2", 2), ("s3", 2)]
    assert visits[1][3:6] == (2, 4, 7)  # the second job is blocked until the first leaves s2
    drawn = {
        bars.get_label(): len(bars.get_paths())
        for bars in expansions.report(line).gantt(3).collections
    }
    assert (drawn["in service, on the critical path"], drawn["blocked"]) == (5, 2)
    with pytest.raises(LimitError, match="past the limit"):
        expansions.report(line).gantt(10**6)


@pytest.mark.parametrize("rate", [None, 0.9])
def test_a_schedule_follows_jobs_that_overtake(rate):
    line = networks.tandem(
        ["uniform(0, 6)", 0.9], servers=[3, 1], overtaking=True, buffers=1, delays=0.25
    )
    visits = first_visits(line, rate, 30, seed=1)
    left = {visit.job: visit.leaving for visit in visits if visit.station == "s1"}
    later = [visit for visit in visits if visit.station == "s2"]
    assert [visit.job for visit in later] == sorted(left, key=left.get) != list(range(30))
    assert all(visit.start >= left[visit.job] + 0.25 - 1e-9 for visit in later)
    for server in range(3):
        own = [visit for visit in visits if visit[:2] == ("s1", server)]
        assert own and all(a.leaving <= b.start for a, b in pairwise(own))


def test_names_stay_text():
    names = ["$\\frac{$", "a_b & 100%", "x" * 300]
    found = expansions.report(networks.tandem(dict.fromkeys(names, 1), buffers=1))
    for ax in (found.plot(), found.draw(), found.gantt(2)):
        ax.figure.savefig(io.BytesIO(), dpi=20)
    assert [text.get_text() for text in ax.get_yticklabels()][:2] == names[:2]
    assert r"a\_b \& 100\%" in found.to_latex() and "a_b &amp; 100%" in found._repr_html_()
