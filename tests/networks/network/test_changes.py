"""Changed copies of a network."""

import numpy as np
import pytest

import networks
from networks import conwip, law, tandem
from tests.networks.model.plant import PLANT


def test_replace():
    network = conwip([1, 2, 3], 2, buffers=1)
    assert network.replace(buffers=None, cards=5) == conwip([1, 2, 3], 5)
    assert network.replace(buffers={("s1", "s2"): 4}) == conwip([1, 2, 3], 2, buffers=[4, 1])
    assert network.replace(buffers={"s3": 4}) == conwip([1, 2, 3], 2, buffers=[1, 4])
    assert network.replace(servers={"s2": 2}) == conwip([1, 2, 3], 2, buffers=1, servers=[1, 2, 1])
    assert network.replace(services={"s1": 9}) == conwip([9, 2, 3], 2, buffers=1)
    assert network.replace(services={1: 0.5, 2: 0.5}).stations["s3"].service == law([1, 2])
    assert network == conwip([1, 2, 3], 2, buffers=1)


def test_replacing_breakdowns():
    slower = PLANT.replace(mttr=10).stations
    assert [str(slower[name].repair) for name in slower] == [
        "exponential(mean=10)",
        "lognormal(mean=10, sd=4)",
        "None",
    ]
    assert PLANT.replace(mtbf={"mill": None}).stations["mill"].effective_service.mean == 3
    line = tandem([1, 2])
    assert line.replace(mtbf={"s2": 8}, mttr=2) == tandem([1, 2], mtbf=[None, 8], mttr=2)
    assert tandem([1, 2], mtbf={"s2": 8}, mttr=2) == tandem([1, 2], mtbf=[None, 8], mttr=2)
    assert line.replace(mtbf=8, mttr=2).replace(mtbf=None) == line


@pytest.mark.parametrize(
    "repair",
    [
        3,
        {1: 0.5, 4: 0.5},
        "pert(1, 2, 9)",
        "weibull(2, 3)",
        "weibull(mean=3, sd=1)",
        "2 + truncated_normal(mu=3, sigma=2)",
        "hyperexponential({1: 0.5, 3: 0.5})",
    ],
    ids=str,
)
def test_mttr_keeps_the_shape_of_a_repair(repair):
    old = networks.law(repair)
    new = tandem([1], mtbf=9, repair=old).replace(mttr=7).stations["s1"].repair
    np.testing.assert_allclose(new.ppf([0.2, 0.9]), old.ppf([0.2, 0.9]) * 7 / old.mean)


@pytest.mark.parametrize(
    "repair",
    ["phase_type([1, 0], [[-2, 2], [0, -3]])", "weibull(mean=2, cv=0.5)", [1, 2, 2, 7]],
    ids=str,
)
def test_a_new_mttr_keeps_the_kind_and_shape_of_the_repairs(repair):
    net = networks.tandem([1], mtbf=100, repair=[repair])
    old, new = (each.stations["s1"].repair for each in (net, net.replace(mttr=6)))
    assert type(new) is type(old)  # so that measured times keep their caveat
    assert (new.mean, new.moment(2)) == pytest.approx((6, old.moment(2) * (6 / old.mean) ** 2))
