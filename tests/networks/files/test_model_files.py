"""Model files as people save them."""

import os
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from maxplus import LimitError, MaxPlusError, MaxPlusWarning, ModelError
from networks import Network, conwip, load, samples, tandem

TOML = """# Größe
[stations.cut]
service = "uniform(2, 4.5)"

[stations.pack]
service = 3.5
servers = 2

[[links]]
from = "cut"
to = "pack"
buffer = 2
blocking = "before"
delay = 0.1

[[limits]]
from = "cut"
to = "pack"
cards = 4
"""
OPTIONS = {"buffers": 2, "blocking": "before", "delays": 0.1, "servers": [1, 2]}
CELL = conwip({"cut": "uniform(2, 4.5)", "pack": 3.5}, 4, **OPTIONS)

YED = """<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key attr.name="Description" attr.type="string" for="graph" id="d0"/>
<key attr.name="Service" attr.type="string" for="node" id="d1"><default>3.5</default></key>
<key attr.name="buffer" attr.type="int" for="edge" id="d2"/>
<key for="node" id="d3" yfiles.type="nodegraphics"/>
<graph edgedefault="directed" id="G"><data key="d0"/>
<node id="n0"><data key="d1"><![CDATA[uniform(2, 4)]]></data>
<data key="d3"><y:ShapeNode><y:NodeLabel>rough
cut<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>
<node id="n1">
<data key="d3"><y:ShapeNode><y:NodeLabel>Fräse</y:NodeLabel></y:ShapeNode></data></node>
<edge id="e0" source="n0" target="n1"><data key="d2">2</data></edge>
</graph></graphml>"""


@pytest.fixture
def loaded(tmp_path):
    def read(content, **options):
        path = tmp_path / "model.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, **options)

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(loaded, encoding, newline):
    assert loaded(TOML.replace("\n", newline).encode(encoding)) == CELL
    drawn = tandem({"rough cut": "uniform(2, 4)", "Fräse": 3.5}, buffers=2)
    declared = YED.replace("UTF-8", encoding).replace("\n", newline)
    assert loaded(declared.encode(encoding)) == drawn


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[stations.pack]", '[Stations." pack "]'),
        ("[[links]]", "[[ LINKS ]]"),
        ("service =", '" Service " ='),
        ("uniform(2, 4.5)", " Uniform (2; 4,5) "),
        ("3.5", '"3,5"'),
        ("buffer = 2", 'buffer =\xa0" 2 "'),
        ("buffer = 2", "buffer = 2.0"),
        ('"before"', '" Before"'),
        ('from = "cut"', 'FROM = "Cut "'),
        ("# Größe", "format = 1"),
    ],
)
def test_ways_to_write_one_model(loaded, old, new):
    assert loaded(TOML.replace(old, new)) == CELL


def test_long_decimals_are_exact(loaded):
    service = loaded("[stations]\na = 0.12345678901234567890123").stations["a"].service
    assert service.low == Fraction("0.12345678901234567890123")


def test_code_pages_are_not_guessed_silently(loaded):
    with pytest.warns(MaxPlusWarning, match="Windows-1252"):
        assert list(loaded('[stations]\n"Größe" = 1'.encode("cp1252")).stations) == ["Größe"]
    korean = '[stations]\n"절단" = 1'.encode("cp949")
    with pytest.raises(ModelError, match="encoding="):
        loaded(korean)
    assert list(loaded(korean, encoding="cp949").stations) == ["절단"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no stations"),
        ("format = 3\nnew = 1", "upgrade"),
        (TOML.replace("[[links]]", "[[link]]"), 'did you mean "links"'),
        (TOML.replace("[[links]]", "[links]"), "double brackets"),
        (TOML.replace("buffer", "bufer"), 'link from "cut" to "pack".*did you mean "buffer"'),
        (TOML.replace("servers = 2", "Service = 2"), "twice"),
        (TOML + "[Stations.cut]\nservice = 1", "twice"),
        (TOML.replace("3.5", "3,5"), "line 6.*decimal point"),
        (TOML.replace("3.5", "uniform(1, 2)"), "in quotes"),
        (TOML.replace("3.5", "“3”"), "straight quotes"),
        (TOML.replace("3.5", "nan"), 'model.toml: station "pack".*finite'),
        (TOML.replace("3.5", "-3.5"), "negative"),
        (TOML.replace("3.5", "[2, 4]"), "list"),
        (TOML.replace("3.5", "2024-01-01"), "not a service law"),
        (TOML.replace("3.5", "1e999999999999999999999"), "range"),
        (TOML.replace("= 2\nblock", '= "1,000"\nblock'), "ambiguous"),
        ("[stations.op1.2]\nservice = 1", "needs quotes"),
        ("[stations.my mill]\nservice = 1", "in quotes"),
        ("a = " + "[" * 5000, "nested"),
        ("a." * 5000 + "b = 1", "nested"),
        (b"PK\x03\x04...", "workbook"),
        (b"\xff\xfea", "not valid utf-16"),
        (YED.replace('"directed"', '"undirected"'), "undirected"),
        (YED.replace('target="n1"', 'target="n2"'), "no such station"),
        (YED.replace('id="n1"', 'id="n0"'), "twice"),
        (YED.replace("Fräse", "rough cut"), "two nodes"),
        (YED.replace('"buffer"', '"weight"'), 'unknown key "weight"'),
        (YED.replace('<data key="d2">', '<data key="d9">'), "not declared"),
        (YED.replace("</graph>", '<edge source="n0" target="n1"/></graph>'), "duplicate"),
        (YED.replace("</graph>", "</graph><graph/>"), "several graphs"),
        (YED[:-20], "not valid XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "entity"),
    ],
    ids=lambda value: repr(value)[-25:],
)
def test_refusals(loaded, text, message):
    with pytest.raises(ModelError, match=message):
        loaded(text)


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "cell.toml").write_text(TOML, encoding="utf-8")
    with pytest.raises(ModelError, match=r'no such file; did you mean "cell\.toml"'):
        load(tmp_path / "cel.toml")
    with pytest.raises(ModelError, match="folder"):
        load(tmp_path)
    os.truncate(tmp_path / "cell.toml", 10**8)
    with pytest.raises(LimitError, match="past the limit"):
        load(tmp_path / "cell.toml")


def test_graphml_that_networkx_reads_and_writes(tmp_path):
    line = tandem({"cut": "uniform(2, 4.5)", "pack": 3.5}, **OPTIONS)
    nx.write_graphml(line.to_networkx(), tmp_path / "line.graphml")
    assert load(tmp_path / "line.graphml") == line
    CELL.save(tmp_path / "cell.graphml")
    assert Network.from_networkx(nx.read_graphml(tmp_path / "cell.graphml")) == CELL


@pytest.mark.parametrize("suffix", [".toml", ".GraphML"])
def test_saved_models_load_the_same(tmp_path, suffix):
    services = {
        "절단 1": Fraction(1, 3),
        "a.b": "exponential(rate=0.3)",
        "say \"x\" \\ <y> & 'z'": np.array([0.1, 0.1, 7]),
        "=1+1": "bounded(1, 2, 3)",
        "n0": stats.gamma(2.5),
        "N0": 10**20,
        "7": "hyperexponential({1: 1/3, 2: 2/3})",
        "no\xa0break": 0.1,
    }
    network = conwip(services, 3, buffers=[0, *[None] * 6], delays=Fraction(2, 7))
    network.save(tmp_path / f"model{suffix}")
    copy = load(tmp_path / f"model{suffix}")
    assert copy == network
    assert list(copy.stations) == list(services)


@pytest.mark.parametrize("suffix", [".toml", ".graphml"])
def test_sample_paths_follow_the_model(tmp_path, monkeypatch, suffix):
    (tmp_path / "data").mkdir()
    (tmp_path / "out").mkdir()
    (tmp_path / "data/times.csv").write_text("cut,mill\n1,2\n3,5\n")
    (tmp_path / "cell.toml").write_text(
        "[stations]\n"
        'cut = \'samples("data\\times.csv", column="cut")\'\n'
        'mill = \'samples("data/times.csv", "mill")\'\n'
    )
    monkeypatch.chdir(tmp_path / "out")
    network = load("../cell.toml")
    assert network.stations["mill"].service == samples([2, 5])
    network.save(f"copy{suffix}")
    assert "../data/times.csv" in (tmp_path / f"out/copy{suffix}").read_text()
    assert load(f"copy{suffix}") == network
    (tmp_path / "data/times.csv").write_text("cut,mill\n9,9\n")
    network.save(f"copy{suffix}")
    assert load(f"copy{suffix}") == network


def test_a_refused_save_leaves_the_file(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text("old")
    with pytest.raises(ModelError, match=r'station "s2": scipy\.stats\.pareto'):
        tandem([1, stats.pareto(3)]).save(path)
    with pytest.raises(LimitError, match="CSV"):
        tandem([np.arange(10**6)]).save(path)
    with pytest.raises(ModelError, match="must end in"):
        CELL.save(tmp_path / "model.json")
    with pytest.raises(MaxPlusError, match="cannot be written"):
        CELL.save(tmp_path / "nowhere/model.toml")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("model.toml", "old")]


def yed_file(folder, graphics):
    nodes = "".join(f'<node id="{name}"><data key="s">1</data></node>' for name in "ab")
    (folder / "yed.graphml").write_text(
        '<graphml xmlns:y="urn:y"><key id="s" for="node" attr.name="service"/>'
        f'<key id="g" for="edge" yfiles.type="edgegraphics"/><graph>{nodes}'
        f'<edge source="a" target="b"><data key="g"><y:PolyLineEdge>{graphics}</y:PolyLineEdge>'
        "</data></edge></graph></graphml>"
    )
    return folder / "yed.graphml"


def test_what_a_drawn_edge_seems_to_say_is_not_dropped_silently(tmp_path):
    plain = '<y:Arrows source="none" target="standard"/><y:EdgeLabel>belt 2</y:EdgeLabel>'
    assert load(yed_file(tmp_path, plain)) == tandem({"a": 1, "b": 1})
    with pytest.warns(MaxPlusWarning, match="'buffer = 2' is ignored"):
        load(yed_file(tmp_path, "<y:EdgeLabel>buffer = 2</y:EdgeLabel>"))
    with pytest.raises(ModelError, match='arrow at "a"'):
        load(yed_file(tmp_path, '<y:Arrows source="standard" target="none"/>'))
    graph = tandem([1, 1]).to_networkx()
    graph.edges["s1", "s2"]["size"] = 2
    with pytest.warns(MaxPlusWarning, match="size 2 is ignored"):
        Network.from_networkx(graph)


def test_unusual_buffers_and_delays(tmp_path):
    def link(old, new):
        (tmp_path / "m.toml").write_text(TOML.replace(old, new), "utf-8")
        return load(tmp_path / "m.toml").links[0]

    assert link("buffer = 2", "buffer = inf").buffer is None
    with pytest.raises(ModelError, match="ambiguous"):
        link("buffer = 2", 'buffer = "1.000"')
    with pytest.raises(ModelError, match="a delay is a constant"):
        link("delay = 0.1", 'delay = "uniform(1, 2)"')
