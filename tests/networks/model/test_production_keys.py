"""Arrivals, breakdowns, overtaking, kanban stages and short lines, in Python and in files."""

import subprocess
import sys
import tomllib
import warnings

import pytest

import expansions
import networks
from maxplus import MaxPlusError, MaxPlusWarning, ModelError, UnstableError
from networks import EventGraph, Network, kanban, tandem
from tests import ROOT
from tests.networks.model.plant import PLANT

EXPONENTIAL = "exponential(mean=1)"
STATIONS = "[stations]\na = 1\nb = 2\nc = 3\n"


@pytest.fixture
def loaded(tmp_path):
    def load(text):
        (tmp_path / "model.toml").write_text(text)
        return networks.load(tmp_path / "model.toml")

    return load


@pytest.mark.parametrize("suffix", ["toml", "graphml"])
def test_new_keys_survive_a_file(suffix, tmp_path):
    PLANT.save(tmp_path / f"plant.{suffix}")
    assert networks.load(tmp_path / f"plant.{suffix}") == PLANT


def test_new_keys_survive_networkx_and_tell_models_apart():
    graph = PLANT.event_graph()
    assert Network.from_networkx(PLANT.to_networkx()) == PLANT
    assert EventGraph.from_networkx(graph.to_networkx()) == graph
    changes = [{"arrivals": None}, {"mtbf": 50}, {"mttr": 2}, {"cards": 3}]
    assert len({graph, *(PLANT.replace(**change).event_graph() for change in changes)}) == 5


@pytest.mark.parametrize("change", [{"arrivals": 5}, {"mtbf": 9, "mttr": 1}, {"overtaking": True}])
@pytest.mark.filterwarnings("ignore:.*several servers")
def test_a_new_key_changes_the_format_and_the_journal(change, tmp_path):
    old = tandem(["uniform(1, 2)"], servers=2)
    for net, number in ((old, 1), (old.replace(**change), 2)):
        net.save(tmp_path / "model.toml")
        assert tomllib.loads((tmp_path / "model.toml").read_text())["format"] == number
    study = {"rates": [50], "journal": tmp_path / "journal"}
    expansions.sweep(old, **study)
    with pytest.raises(MaxPlusError, match="different model"):
        expansions.sweep(old.replace(**change), **study)


def test_measured_repairs_and_gaps_are_found_beside_the_file(loaded, tmp_path):
    (tmp_path / "times.csv").write_text("fix,gap\n1,7\n4,9\n")
    net = loaded(
        'arrivals = \'samples("times.csv", column="gap")\'\n'
        '[stations.a]\nservice = 2\nmtbf = 10\nrepair = \'samples("times.csv", column="fix")\''
    )
    assert (net.arrivals.mean, net.stations["a"].effective_service.mean) == (8, 2.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("mttr = 2", 'station "a": mttr needs mtbf'),
        ("repair = 2", "repair needs mtbf"),
        ("mtbf = 2", "mtbf needs mttr"),
        ("mtbf = 0\nmttr = 1", "mtbf must be above 0"),
        ("mtbf = 2\nmttr = -1", "mttr -1 is negative"),
        ("mtbf = 2\nmttr = 1\nrepair = 1", "not both"),
        ("mtbf = 2\nmttr = 'uniform(1, 2)'", "as repair"),
        ("mtbf = 'exponential(mean=9)'\nmttr = 1", "mtbf is a number"),
        ("mtbf = 2\nrepair = 'unifrom(1, 2)'", 'repair: unknown law.*"uniform"'),
        ("overtaking = 2", "true or false"),
        ("stage_cards = 0", "at least 1"),
        ("cards = 2", "stage_cards"),
        ("arrivals = 2", "at the top"),
        ("setup = 2", "add the setup to the service"),
        ("scrap = 0.1", "yield"),
        ("batch = 5", "one job stand for one batch"),
    ],
)
def test_bad_stations(loaded, keys, message):
    with pytest.raises(ModelError, match=message):
        loaded(f"[stations.a]\nservice = 1\n{keys}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"arrivals = 0\n{STATIONS}", "arrivals: the mean .* above 0"),
        (f"arrivals = 'poisson'\n{STATIONS}", "arrivals: .*exponential"),
        (f"line = ['a', 'bb']\n{STATIONS}", 'did you mean "b"'),
        (f"line = ['a']\n{STATIONS}", "line: .*at least two"),
        (f"{STATIONS}[line]\nbuffers = [1]", "line: buffers.*a list of 2"),
        (f"{STATIONS}[line]\nbufers = 1", 'did you mean "buffers"'),
        (f"{STATIONS}[line]\n[[links]]\nfrom = 'a'\nto = 'b'", "duplicate link"),
    ],
    ids=range(7),
)
def test_bad_files(loaded, text, message):
    with pytest.raises(ModelError, match=message):
        loaded(text)


def test_a_key_among_the_stations_is_warned_of(loaded):
    with pytest.warns(MaxPlusWarning, match="at the top"):
        assert loaded(f"{STATIONS}arrivals = 4\n[line]").arrivals is None


def test_short_lines(loaded):
    services = {"a": 1, "b": 2, "c": 3}
    assert loaded(f"{STATIONS}[line]") == tandem(services)
    assert loaded(f"line = ['c', 'a', 'b']\n{STATIONS}") == tandem({"c": 3, "a": 1, "b": 2})
    assert loaded(f"{STATIONS}[line]\nbuffers = [2, inf]\ndelay = 0.5") == tandem(
        services, buffers=[2, None], delays=0.5
    )
    branches = "[[line]]\nstations = ['a', 'c']\nbuffer = 1\n[[line]]\nstations = ['b', 'c']"
    assert loaded(STATIONS + branches) == Network(services, [("a", "c", 1), ("b", "c")])


def test_forgotten_links_are_warned_of(loaded, tmp_path):
    with pytest.warns(MaxPlusWarning, match=r"model.toml: .*no links.*parallel.*\[line\]"):
        net = loaded(STATIONS)
    with warnings.catch_warnings(action="error"):
        assert loaded(f"links = []\n{STATIONS}") == net
        loaded("[stations.a]\nservice = 1")
        for name in ("saved.toml", "saved.graphml"):
            net.save(tmp_path / name)
            assert networks.load(tmp_path / name) == net


def test_servers_in_order_say_what_they_lose():
    caveat = 'station "s2".*loses capacity.*overtaking = true'
    with pytest.warns(MaxPlusWarning, match=caveat):
        net = tandem([0.1, EXPONENTIAL], servers=[1, 3])
    with pytest.raises(UnstableError, match=caveat):
        expansions.waiting_time(net, rate=2)
    run = networks.simulate(net, rate=1, jobs=10**4, seed=1)
    solved = expansions.waiting_time(net, rate=1, tolerance=0.05, seed=1)
    for found in (run.mean(), run.ppf(0.5), solved.mean(), networks.cycle_time(net)):
        assert found.note.count("overtaking = true") == 1
    assert not expansions.waiting_time(net, at="s1", rate=1).mean().note


def test_only_parallel_random_services_overtake():
    net = tandem(
        [EXPONENTIAL, 2, 2, 2],
        servers=[1, 3, 3, 3],
        mtbf=[None, None, 9, None],
        mttr=1,
        overtaking=True,
    )
    assert net.event_graph().overtaking == {"C(s3)"}
    assert networks.critical_paths(net, n=1, at="s2").paths
    for refused in (networks.critical_paths, networks.task_graph):
        with pytest.raises(MaxPlusError, match='overtake at station "s3"'):
            refused(net, n=1)


def test_one_card_a_stage_is_the_line_without_buffers():
    stages = kanban([EXPONENTIAL] * 3, cards=1, stages=True)
    assert 1 / networks.cycle_time(stages).value == pytest.approx(22 / 39)
    laws = [{1: 0.5, 3: 0.5}, 2, {0: 0.5, 3: 0.5}]
    pair = kanban(laws, cards=1, stages=True), tandem(laws, buffers=0)
    first, second = (expansions.coefficients(net, terms=5).values for net in pair)
    assert first == second


def test_stages_follow_mitra_and_mitrani():
    """Two stages share their cards as one buffer does, with k1 + k2 − 2 places."""
    line = kanban([EXPONENTIAL] * 2, cards=[3, 1], stages=True)
    for net in (line, line.replace(cards=2), line.replace(cards={"s1": 1, "s2": 3})):
        assert 1 / networks.cycle_time(net).value == pytest.approx(4 / 5)


def test_reading_a_model_file_needs_no_slow_import(tmp_path):
    PLANT.save(tmp_path / "plant.toml")
    script = "import sys, networks; networks.load(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, tmp_path / "plant.toml"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stdout
    assert not {"numba", "scipy", "networkx", "matplotlib"} & set(modules.split())


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[stations.a]\nservice = 1\nmttf = 9\nmttr = 1", "give mtbf"),
        ("rate = 0.2\n[stations.a]\nservice = 1", "exponential"),
        ("[arrivals]\nrate = 0.2\n[stations.a]\nservice = 1", "exponential"),
    ],
)
def test_keys_of_other_tools_get_advice(tmp_path, text, advice):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(ModelError, match=advice):
        networks.load(tmp_path / "m.toml")


def test_a_station_that_the_line_leaves_out_gives_a_warning(tmp_path):
    (tmp_path / "m.toml").write_text('line = ["a", "b"]\n[stations]\na = 1\nb = 2\nc = 3')
    with pytest.warns(MaxPlusWarning, match='"c" has no link'):
        networks.load(tmp_path / "m.toml")
