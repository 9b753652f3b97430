"""Graphs and edge tables as editors and data frames hand them over."""

import io
import re

import networkx as nx
import pandas as pd
import pytest

from maxplus import MaxPlusWarning, ModelError
from networks import Network, conwip, load, tandem

LINE = tandem({"press": 4, "paint": 5})
BUFFERED = tandem({"press": 4, "paint": 5}, buffers=2)
EVERYTHING = Network(
    {
        "wash": {"service": "uniform(1, 2)", "stage_cards": 2},
        "press": {"service": 4, "mtbf": "700/3", "mttr": 2.5},
        "paint": {"service": "1 + exponential(mean=2)", "servers": 3, "overtaking": True},
        "pack": {"service": 0.1, "mtbf": 90, "repair": "uniform(1, 3)"},
    },
    [("press", "wash"), ("wash", "paint", 2, "before", "1/3"), ("paint", "pack", 0)],
    [("press", "paint", 5), ("press", "pack", 8), ("paint", "pack", 4)],
    arrivals="erlang(2, mean=9)",
)


def graphml(keys, nodes, edge="", graph="", ids=("n0", "n1")):
    """Two nodes and an edge. `keys` maps each id to the rest of its declaration."""
    declared = "".join(
        f'<key id="{key}" {rest}' + ("</key>" if ">" in rest else "/>")
        for key, rest in keys.items()
    )
    body = "".join(f'<node id="{i}">{node}</node>' for i, node in zip(ids, nodes, strict=True))
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:y">'
        f'{declared}<graph edgedefault="directed">{graph}{body}'
        f'<edge source="{ids[0]}" target="{ids[1]}">{edge}</edge></graph></graphml>'
    )


def data(**values):
    return "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())


def named(**names):
    return {key: f'attr.name="{name}"' for key, name in names.items()}


def yed_live(edge=""):
    own = named(z="zOrder", l="NodeLabels", e="EdgeLabels", t="UserTags", s="EdgeStyle")
    keys = {key: f'{rest} y:attr.uri="urn:own"' for key, rest in own.items()}
    keys["x"] = 'for="node" attr.name="Expanded" y:attr.uri="urn:own"><default>true</default>'
    child = "<y:Label><y:Label.Text><![CDATA[paint]]></y:Label.Text></y:Label>"
    nodes = [
        data(z=1, l='<y:Label Text="press"/>', v=4),
        data(l=child, t='<y:Json>{"service": 5}</y:Json>'),
    ]
    return graphml(keys | named(v="service"), nodes, edge, data(t='{"version": "2"}'))


CYTOSCAPE = graphml(
    named(u="SUID", n="name", h="shared name", v="service", i="interaction", a="__Annotations")
    | named(j="shared interaction", c="BetweennessCentrality", b="buffer"),
    [data(u=80, n="press", h="press", v=4, c=0.0), data(u=82, h="paint", v=5)],
    data(i="feeds", j="feeds", n="press (feeds) paint", b=2),
    data(n="line", a="[]"),
    ids=("80", "82"),
)


@pytest.fixture
def loaded(tmp_path):
    def read(text):
        (tmp_path / "m.graphml").write_text(text, "utf-8")
        return load(tmp_path / "m.graphml")

    return read


def test_cytoscape(loaded):
    assert loaded(CYTOSCAPE) == BUFFERED
    with pytest.raises(ModelError, match='did you mean "buffer"'):
        loaded(CYTOSCAPE.replace("buffer", "bufer"))


def test_yed_live(loaded):
    assert loaded(yed_live(data(s='<y:Style targetArrow="TRIANGLE"/>'))) == LINE
    assert loaded(yed_live(data(t='<y:Json>{"buffer": 2}</y:Json>'))) == BUFFERED
    with pytest.raises(ModelError, match='did you mean "buffer"'):
        loaded(yed_live(data(t='<y:Json>{"buffers": 2}</y:Json>')))
    with pytest.warns(MaxPlusWarning, match="'buffer 2' is ignored"):
        loaded(yed_live(data(e='<y:Label Text="buffer 2"/>')))
    for style in (
        '<y:Style sourceArrow="TRIANGLE"/>',
        "<y:Style><y:Style.sourceArrow><y:Arrow/></y:Style.sourceArrow></y:Style>",
    ):
        with pytest.raises(ModelError, match='arrow at "press"'):
            loaded(yed_live(data(s=style)))


@pytest.mark.parametrize("unset", ["None", "NA", "NaN", "", " "])
def test_what_igraph_writes_for_unset_values_takes_the_default(loaded, unset):
    keys = named(i="id", v="service", r="repair", k="blocking", b="buffer", d="delay")
    nodes = [data(i="press", v=4, r=unset), data(i="paint", v=5)]
    edge = data(k=unset, b=unset, d=unset)
    assert loaded(graphml(keys, nodes, edge)) == LINE
    keys["b"] += "><default>2</default>"
    assert loaded(graphml(keys, nodes, edge)) == BUFFERED


def test_defaults_for_all_go_to_the_element_that_has_the_key(loaded):
    def read(**defaults):
        keys = {k: f'for="all"><default>{value}</default>' for k, value in defaults.items()}
        return loaded(graphml(keys, ["", data(service=5)], ids=("press", "paint")))

    network = read(service=4, buffer=2, mtbf=50, mttr=1, arrivals=9, color="red", weight=1)
    stations = {n: {"service": s, "mtbf": 50, "mttr": 1} for n, s in (("press", 4), ("paint", 5))}
    assert network == Network(stations, BUFFERED.links, arrivals=9)
    with pytest.raises(ModelError, match='did you mean "servers"'):
        read(service=4, srevers=2)


def test_a_saved_model_survives_an_editor_that_renumbers_and_drops_graph_data(tmp_path, loaded):
    EVERYTHING.save(tmp_path / "saved.graphml")
    graph = nx.read_graphml(tmp_path / "saved.graphml")
    assert graph.graph["format"] == 2
    assert Network.from_networkx(graph) == load(tmp_path / "saved.graphml") == EVERYTHING
    graph.graph.clear()
    edited = nx.convert_node_labels_to_integers(graph)
    nx.set_node_attributes(edited, 10.0, "size")
    nx.set_edge_attributes(edited, 1.0, "weight")
    assert loaded("\n".join(nx.generate_graphml(edited))) == EVERYTHING


def test_networkx_carries_every_key():
    assert Network.from_networkx(EVERYTHING.to_networkx()) == EVERYTHING


def test_a_model_without_new_keys_is_saved_in_the_first_format(tmp_path):
    BUFFERED.save(tmp_path / "m.graphml")
    assert nx.read_graphml(tmp_path / "m.graphml").graph["format"] == 1


@pytest.mark.parametrize(
    ("node", "edge", "own", "message"),
    [
        ({"cards": 3}, {}, {}, "cards_to"),
        ({"cards": 3, "cards_to": "pain"}, {}, {}, 'did you mean "paint"'),
        ({}, {"cards": 3}, {}, "cards_to"),
        ({"arrivals": 3}, {}, {"arrivals": 4}, "one stream"),
        ({}, {}, {"arival": 4}, 'did you mean "arrivals"'),
    ],
)
def test_limits_and_arrivals_are_not_lost_silently(node, edge, own, message):
    graph = LINE.to_networkx()
    graph.nodes["press"].update(node)
    graph.edges["press", "paint"].update(edge)
    graph.graph.update(own)
    with pytest.raises(ModelError, match=re.escape(message)):
        Network.from_networkx(graph)


@pytest.mark.parametrize("nullable", [False, True])
def test_empty_cells_of_an_edge_table_take_the_default(nullable):
    table = pd.read_csv(io.StringIO("from,to,buffer,blocking,delay\na,b,2,before,\nb,c,,,0.5\n"))
    table = table.convert_dtypes() if nullable else table
    stations = {"a": 1, "b": 2, "c": 3}
    expected = Network(stations, [("a", "b", 2, "before"), ("b", "c", None, "after", 0.5)])
    for links in (table, table.to_dict("records"), table.itertuples(index=False), table.values):
        assert Network(stations, links) == expected
    graph = nx.from_pandas_edgelist(table, "from", "to", True, nx.DiGraph)
    nx.set_node_attributes(graph, stations, "service")
    assert Network.from_networkx(graph) == expected
    columns = {"buffers": table.buffer, "blocking": table.blocking, "delays": table.delay}
    assert tandem(stations, **columns) == expected


def test_a_computed_nan_is_not_an_empty_cell():
    for change in (lambda x: tandem([1, 2], buffers=x), lambda x: LINE.replace(buffers=x)):
        with pytest.raises(ModelError, match="finite"):
            change(float("nan"))


@pytest.mark.parametrize("name", ["NA", "None"])
def test_a_card_limit_may_end_at_a_station_named_like_an_empty_cell(name, tmp_path):
    line = conwip({"first": 1, name: 2}, cards=3)
    line.save(tmp_path / "line.graphml")
    assert load(tmp_path / "line.graphml") == line
