"""The ready-made networks."""

import math

import numpy as np
import pytest

import networks
from maxplus import ModelError
from networks import Network, conwip, fork_join, kanban, law, load, tandem
from tests import DATA


def test_topologies():
    two_point = [f"discrete({{{a}: 1/2, {b}: 1/2}})" for a, b in [(2, 4), (3, 5), (1, 6)]]
    assert conwip(two_point, cards=3) == load(DATA / "conwip.toml")
    assert tandem({"a": 1, "b": 2, "c": 3}, buffers=np.array([0, math.inf]), delays=0.5) == Network(
        {"a": 1, "b": 2, "c": 3}, [("a", "b", 0, "after", 0.5), ("b", "c", None, "after", 0.5)]
    )
    assert kanban(iter([1, 2, 3]), [2, 3]) == Network(
        {"s1": 1, "s2": 2, "s3": 3},
        [("s1", "s2"), ("s2", "s3")],
        [("s1", "s2", 2), ("s2", "s3", 3)],
    )
    assert tandem(tandem([1, 2], servers=2).stations) == tandem([1, 2], servers=2)
    assert fork_join([1, 2]) == Network({"s1": 1, "s2": 2})
    assert fork_join([["1", "2"], 3], fork=0, join=4) == Network(
        {"fork": 0, "s1": 1, "s2": 2, "s3": 3, "join": 4},
        [("fork", "s1"), ("s1", "s2"), ("s2", "join"), ("fork", "s3"), ("s3", "join")],
    )
    assert tandem([{1: 0.5, 2: 0.5}, {"service": 2, "servers": 3}]).stations["s2"].servers == 3


def test_pandas_objects_are_read_by_their_labels():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame([[1.0, 2.0], [3.0, 6.0]])
    for build in (tandem, fork_join):
        assert [s.service.mean for s in build(frame).stations.values()] == [2, 4]
    assert tandem(pandas.Series({"cut": 1, "pack": 2})) == tandem({"cut": 1, "pack": 2})
    assert tandem(pandas.Series([1, 2])) == tandem([1, 2])
    with pytest.raises(ModelError, match="same name"):
        tandem(frame.set_axis(["a", "a"], axis=1))
    with pytest.raises(ModelError, match="frequencies"):
        law(pandas.Series([1, 1, 2]).value_counts(normalize=True))


def test_a_repair_time_of_its_own_needs_an_mtbf_of_its_own():
    assert networks.tandem([1, 2], mtbf={"s1": 100}, mttr=3).stations["s2"].mtbf is None
    with pytest.raises(ModelError, match='"s2": mttr needs mtbf'):
        networks.tandem([1, 2], mtbf={"s1": 100}, mttr={"s1": 3, "s2": 4})
