"""Laws by their mean and deviation, foreign laws that lose mass, and durations."""

import datetime
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import expansions
import maxplus
from maxplus import MaxPlusError, ModelError
from networks import Network, convex_order, law, load, queues, samples, simulate, tandem
from tests import ROOT

NEW_LAWS = [
    "phase_type([1, 0], [[-2, 2], [0, -3]])",
    "weibull(mean=3, cv=0.4)",
    "truncated_normal(0.7, 0.3)",
    "2 + gamma(mean=1, cv=1.5)",
]
DURATIONS = [
    np.timedelta64(45 * 10**9, "ns"),
    np.timedelta64(45, "s"),
    datetime.timedelta(seconds=45),
    pd.Timedelta(seconds=45),
]


@pytest.mark.parametrize("family", ["gamma", "weibull", "lognormal"])
@pytest.mark.parametrize("cv", [0.002, 0.3, 1, 4])
def test_a_law_has_the_mean_and_deviation_that_it_was_given(family, cv):
    service = law(f"{family}(mean=2.5, cv={cv})")
    assert service == law(f"{family}(sd={2.5 * cv}, mean=2.5)")
    assert service.rational_mean == 2.5
    assert service.moment(1) == pytest.approx(2.5, rel=1e-13)
    assert service.moment(2) - 2.5**2 == pytest.approx((2.5 * cv) ** 2, rel=1e-8)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("gamma(shape=2, scale=3)", "erlang(2, mean=6)"),
        ("weibull(mean=3, sd=0)", "3"),
        ("truncated_normal(3, 0)", "3"),
        ("exponential(mean=1) + 2.5", "2,5+exponential(scale=1)"),
        ("1e+1 + triangular(0, 1, 3)", "triangular(10, 11, 13)"),
        ("1 + bounded(1, 2, 3, sd=0.5)", "bounded(2, 3, 4, sd=0.5)"),
        ("0 + weibull(2, 3)", "weibull(2, 3)"),
    ],
)
def test_two_texts_of_one_law(text, same):
    assert law(text) == law(same)


@pytest.mark.parametrize("text", NEW_LAWS)
def test_new_laws_work_everywhere(text, tmp_path):
    service, line = law(text), tandem([text])
    rate = 0.5 / service.mean
    wait = rate * service.moment(2)  # Pollaczek and Khinchine, at load 1/2
    assert queues.MG1(rate, service).mean_wait == pytest.approx(wait, rel=1e-9)
    assert queues.MG1(rate, service).pmf(1) == pytest.approx(0.5 / service.laplace(rate) - 0.5)
    run = simulate(line, at="s1", rate=rate, jobs=10**6, seed=1).mean()
    assert abs(run.value - wait) <= 2 * run.error
    for name in ("m.toml", "m.graphml"):
        line.save(tmp_path / name)
        assert load(tmp_path / name) == line
    assert (tmp_path / "m.toml").read_text().startswith("format = 2")


def test_a_minimum_plus_a_partly_known_law_is_bounded():
    assert convex_order(3, "2 + nbue(mean=1)")
    assert convex_order("2 + nbue(mean=1)", "2 + exponential(mean=1)")
    with pytest.raises(ModelError, match="some laws"):
        convex_order("2 + nbue(mean=1)", "2 + erlang(2, mean=1)")


def test_a_normal_law_cut_at_both_ends_starts_at_zero():
    service = law(stats.truncnorm((0 - 0.7) / 0.3, 2, loc=0.7, scale=0.3))
    assert service.low == service.ppf(0) == 0
    with pytest.raises(ModelError, match="negative"):
        law(stats.truncnorm(-2.34, np.inf, loc=0.7, scale=0.3))


@pytest.mark.parametrize("loc", [0.1, 2.7, 1 / 3])
@pytest.mark.parametrize(
    ("family", "shapes"),
    [(stats.poisson, [3]), (stats.geom, [0.2]), (stats.binom, [30, 0.4]), (stats.nbinom, [2, 0.1])],
)
def test_a_fractional_loc_loses_no_mass(family, shapes, loc):
    service, whole = law(family(*shapes, loc=loc)), family(*shapes)
    steps, levels = np.arange(1, 25), np.linspace(0.013, 0.999, 40)
    assert service.cdf(np.round(steps + loc, 16)) == pytest.approx(whole.cdf(steps), abs=1e-12)
    assert service.ppf(levels) == pytest.approx(whole.ppf(levels) + loc)
    assert service.laplace(0.1) == pytest.approx(whole.expect(lambda k: np.exp(-0.1 * (k + loc))))
    assert service.moment(3) == pytest.approx(whole.expect(lambda k: (k + loc) ** 3, maxcount=9999))


def test_the_wait_with_a_fractional_loc():
    service, wait = stats.poisson(3, loc=0.1), 0.15 * (3 + 3.1**2) / (2 * (1 - 0.15 * 3.1))
    run = simulate(tandem([service]), at="s1", rate=0.15, jobs=10**6, seed=1).mean()
    assert abs(run.value - wait) <= 2 * run.error < 0.1
    idle = 1 - 0.15 * 3.1
    expected = idle / law(service).laplace(0.15) - idle
    assert queues.MG1(0.15, service).pmf(1) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("base", "methods", "ends", "message"),
    [
        (stats.rv_continuous, {"_pdf": lambda _, x: np.exp(-x) / 2}, {}, "add up to 0.5"),
        (stats.rv_continuous, {"_pdf": lambda _, x: 2 * x}, {"b": 2}, "add up to 4"),
        (stats.rv_discrete, {"_pmf": lambda _, k: 0.5**k}, {}, "add up to 2"),
        (stats.rv_discrete, {"_pmf": lambda _, k: 0.5**k}, {"b": 3}, "add up to 1.875"),
        (
            stats.rv_discrete,
            {"_pmf": lambda _, k: 0.5 ** (k + 1), "_stats": lambda _: (2, 2, None, None)},
            {},
            "2 by its formula, but 1",
        ),
    ],
)
def test_a_faulty_distribution_is_refused(base, methods, ends, message):
    with pytest.raises(ModelError, match=message):
        law(type("own", (base,), methods)(a=0, **ends))


@pytest.mark.parametrize("duration", DURATIONS, ids=repr)
@pytest.mark.parametrize(
    "use",
    [
        law,
        lambda d: law([d, d]),
        lambda d: law([1, d]),
        lambda d: law(np.array([1.5, d], object)),
        lambda d: law(pd.Series([d])),
        lambda d: law({d: 1}),
        lambda d: law(stats.expon(scale=d)),
        lambda d: samples([1, d], unit="s"),
        lambda d: law(2).sf([1.5, d]),
        lambda d: tandem([1, 2], delays=d),
        lambda d: tandem([1, 2], buffers=d),
        lambda d: Network({"a": {"service": 1, "mtbf": d, "mttr": 1}}),
        lambda d: Network({"a": 1}, arrivals=d),
        lambda d: expansions.coefficients(tandem([1]), terms=2, tail=d),
        lambda d: queues.MM1(1, 2).transient_pmf(1, [1.5, d]),
        lambda d: maxplus.Scalar(d),
        lambda d: maxplus.matmul([[d, -np.inf]], [[1], [1]]),
    ],
)
def test_a_duration_is_never_taken_as_a_number(use, duration):
    with pytest.raises(MaxPlusError, match="duration"):
        use(duration)


@pytest.mark.parametrize("duration", DURATIONS, ids=repr)
def test_durations_are_converted_to_a_stated_unit(duration):
    listed = [duration, 2 * duration]
    for given in (listed, np.array(listed), pd.Series([*listed, None]), pd.to_timedelta(listed)):
        assert samples(given, unit="min") == samples([0.75, 1.5])
    assert samples(listed, unit="ms") == samples([45_000, 90_000])
    with pytest.raises(ModelError, match="negative"):
        samples([-duration], unit="s")


@pytest.mark.parametrize("dtype", ["timedelta64[M]", "timedelta64", "datetime64[s]"])
def test_months_and_moments_are_no_durations(dtype):
    with pytest.raises(ModelError, match=r"no fixed length|not a duration"):
        samples(np.array([1, 2], dtype), unit="s")


def test_reading_a_model_waits_for_no_slow_import(tmp_path):
    texts = [
        *NEW_LAWS,
        "pert(1, 2, 4)",
        "weibull(2, 3)",
        "lognormal(mean=1, sd=1)",
        "bounded(1,2,3)",
    ]
    texts += ["phase_type([1], [[-2]])", "hyperexponential({1: 1})", "samples('t.csv')"]
    lines = [
        f'[stations.s{i}]\nservice = "{text}"\nmtbf = 9\nmttr = 1' for i, text in enumerate(texts)
    ]
    head = f'arrivals = "{NEW_LAWS[1]}"\nlinks = [{{from = "s0", to = "s1"}}]\n'
    (tmp_path / "m.toml").write_text(head + "\n".join(lines))
    (tmp_path / "t.csv").write_text("1\n2\n")
    code = "import sys, networks; networks.load(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, tmp_path / "m.toml"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stdout
    assert not {"scipy", "numba", "pandas", "openpyxl"} & set(modules.split())
