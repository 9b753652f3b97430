"""Exact coefficients of phase-type networks, as numbers and as formulas."""

import json
import math
import random
import re
from fractions import Fraction

import pytest
import sympy
from matplotlib.mathtext import MathTextParser

import networks
from expansions import Series, coefficients
from expansions._series.budget import Budget
from expansions._series.phase_type import phase_terms, phase_terms_within
from maxplus import LimitError, MaxPlusError, ModelError
from networks._engine import MEAN, recursion_of
from tests import DATA
from tests.support import random_phase_type

SERIES = json.loads((DATA / "series.json").read_text())
PHASE_TYPE = ["assembly_exponential", "line_exponential", "conwip_phases"]
UNROUND = [f"exponential(mean={math.sqrt(n + 1.5)})" for n in range(16)]


def exponential(rate):
    return f"exponential(rate={rate})"


def exact(model, terms, **options):
    return coefficients(model, terms, method="exact", **options).values


def fork_join(*rates):
    return networks.Network({name: exponential(r) for name, r in zip("abc", rates, strict=False)})


@pytest.mark.parametrize("name", PHASE_TYPE)
def test_reference_terms(name):
    net, expected = networks.load(DATA / f"{name}.toml"), SERIES[name]
    for moment, key in ((1, "mean_coefficients"), (2, "second_moment_coefficients")):
        values = exact(net, len(expected[key]), at=expected["at"], moment=moment)
        assert values == list(map(Fraction, expected[key]))


def test_closed_forms():
    rates = [1, 2, Fraction(3, 7), Fraction(11, 10), 5]
    line = networks.tandem([exponential(rate) for rate in rates])
    assert exact(line, 8) == [sum(1 / Fraction(r) ** (k + 1) for r in rates) for k in range(8)]
    assert exact(fork_join(1, 1), 12) == [Fraction(3, 2)] + [Fraction(11, 8)] * 11


def test_one_machine_with_breakdowns_follows_pollaczek_and_khinchine():
    station = {"service": "erlang(2, mean=3)", "mtbf": 7, "repair": "erlang(3, mean=2)"}
    stretch = 1 + Fraction(2, 7)
    mean = 3 * stretch
    second = mean**2 + Fraction(9, 2) * stretch**2 + 3 * Fraction(16, 3) / 7
    values = exact(networks.Network({"a": station}), 9, at="a")
    assert values == [0] + [second / 2 * mean**k for k in range(8)]


def test_a_prime_that_divides_a_pivot_is_passed_over():
    prime = 2**23 - 15
    assert exact(fork_join(1, prime - 1), 1) == [1 + Fraction(1, prime - 1) - Fraction(1, prime)]


@pytest.mark.parametrize("x", [0.001, 1.5, 80])
def test_tails_lateness_and_the_transform_keep_every_digit(x):
    """M/M/1: the sojourn time is exponential with rate 2 − λ."""
    queue, terms = networks.tandem([exponential(2)]), 25
    tail = [math.exp(-2 * x) * x**k / math.factorial(k) for k in range(terms)]
    expected = {
        "tail": tail,
        "lateness": [sum(tail[j] / 2 ** (k - j + 1) for j in range(k + 1)) for k in range(terms)],
        "laplace": [(k == 0) - x / (2 + x) ** (k + 1) for k in range(terms)],
    }
    for name, truth in expected.items():
        series = coefficients(queue, terms, method="exact", **{name: x})
        assert all(type(value) is float for value in series.values)
        assert series.values == pytest.approx(truth, rel=1e-13, abs=0)
        assert all(e <= 1e-15 * abs(v) for v, e in zip(series.values, series.errors, strict=True))
    assert coefficients(queue, terms, laplace=x).pade(rate=1).value == pytest.approx(1 / (1 + x))
    resummed = coefficients(queue, terms, tail=1.5).pade(rate=1.8)
    assert resummed.value == pytest.approx(math.exp(-0.3), rel=1e-9)


def test_early_jobs():
    """In M/M/1 with unit rate, the mean wait is the mean number of jobs found."""
    queue, rate = networks.tandem([exponential(1)]), sympy.Symbol("rate")
    p = rate / (1 + rate)  # that an arrival comes before the end of a service
    waits = {0: 0 * p, 1: p, 2: (1 - p) * p + p * (2 * p + (1 - p) * p)}
    for job, wait in waits.items():
        truth = [sympy.diff(wait, rate, k).subs(rate, 0) / math.factorial(k) for k in range(6)]
        assert exact(queue, 6, at="s1", job=job) == truth


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_against_monte_carlo(seed):
    rng = random.Random(seed)
    net, at = random_phase_type(rng)
    asked = rng.choice([{}, {"moment": 2}, {"tail": 2}, {"lateness": 1}, {"laplace": 0.5}])
    asked |= {"at": at, "job": rng.choice([None, None, 1, 2])}
    drawn = coefficients(net, 4, method="monte-carlo", samples=2**13, seed=seed, **asked)
    for value, mean, error in zip(exact(net, 4, **asked), drawn.values, drawn.errors, strict=True):
        assert abs(value - mean) <= 3 * error + 1e-12


def test_an_event_graph_whose_jobs_pass_and_whose_setup_runs_ahead():
    graph = networks.EventGraph(
        {"travel": exponential(1), "work": "erlang(2, mean=1)", "setup": exponential(3)},
        [("travel", "work"), ("work", "setup", 2), ("setup", "work")],
        inputs=["travel"],
        outputs=["work"],
    )
    drawn = coefficients(graph, 4, method="monte-carlo", samples=2**15, seed=1)
    for value, mean, error in zip(exact(graph, 4), drawn.values, drawn.errors, strict=True):
        assert abs(value - mean) <= 3 * error + 1e-12


def test_auto_gives_floats_and_keeps_the_fractions(tmp_path):
    net = networks.load(DATA / "assembly_exponential.toml")
    series = coefficients(net, 21, at="assemble")
    assert all(type(value) is float for value in series.values)
    assert series.samples is None
    assert "1341489757/45570980" in str(series)
    series.save(tmp_path / "series.json")
    loaded = Series.load(tmp_path / "series.json")
    assert loaded == series
    assert str(loaded) == str(series)
    for load, value in {0.5: 12.130086, 0.8: 29.33531, 0.9: 53.759}.items():
        assert loaded.pade(load=load).value == pytest.approx(value, rel=2e-5)


def test_what_is_promised_within_the_work_limit_is_given():
    recursion = recursion_of(
        networks.tandem([exponential(1.37), exponential(2.9)], buffers=4), None
    )
    budget = Budget(work=2e9)
    with pytest.raises(LimitError, match="work limit") as refusal:
        phase_terms(recursion, MEAN, 200, None, budget)
    reach = int(re.search(r"(\d+) terms are", str(refusal.value))[1])
    assert len(phase_terms(recursion, MEAN, reach, None, budget).values) == reach > 8


@pytest.mark.parametrize(
    ("net", "terms", "asked"),
    [
        (networks.fork_join(UNROUND[:8]), 2, {}),  # long numbers on a small chain
        (networks.tandem(UNROUND[:16], buffers=0), 5, {"job": 3}),  # that only late terms have
        (networks.fork_join([exponential(1 + n % 3) for n in range(8)]), 3, {"tail": 9}),
    ],
)
def test_auto_samples_where_that_is_much_quicker(net, terms, asked):
    assert coefficients(net, terms, samples=1024, **asked).samples == 1024


def test_auto_weighs_exact_terms_against_the_samples_asked_for():
    line = networks.tandem([exponential(1)] * 10)
    assert coefficients(line, 12, samples=1024).samples == 1024
    assert coefficients(line, 12, samples=10**8).values == [10] * 12


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_auto_is_exact_for_unround_rates_where_that_is_quick(unit):
    means = [Fraction(str(unit * math.sqrt(n))) for n in (2, 3, 5, 7)]
    line = networks.tandem([f"exponential(mean={mean})" for mean in means])
    truth = [float(sum(mean ** (k + 1) for mean in means)) for k in range(8)]
    assert coefficients(line, 8, samples=1024).values == truth


def test_terms_that_outgrow_their_forecast_leave_those_that_were_found():
    line = networks.tandem(UNROUND[:8], buffers=2)
    found = phase_terms_within(recursion_of(line, None), MEAN, 8, None, Budget(work=1e10)).values
    assert 4 <= len(found) < 8
    assert list(found[:4]) == exact(line, 4)


def test_past_the_limits():
    net = networks.tandem([exponential(1)] * 8)
    with pytest.raises(LimitError, match=r"(\d+) terms are within reach") as refusal:
        exact(net, 12, memory=3e6)
    reach = int(re.search(r"(\d+) terms are", str(refusal.value))[1])
    assert exact(net, reach, memory=3e6) == [8] * reach
    assert coefficients(net, reach + 1, memory=3e6, samples=1024, seed=1).samples
    with pytest.raises(LimitError, match="no term is within reach"):
        exact(net, 2, tail=1e7)


@pytest.mark.parametrize(
    "net",
    [
        networks.tandem([exponential(1), 2]),
        networks.Network(
            {"a": exponential(1), "b": exponential(1)}, [("a", "b", None, "after", 1)]
        ),
    ],
)
def test_constants_among_phase_type_times_are_not_markov(net):
    with pytest.raises(MaxPlusError, match=r"not Markov.*monte-carlo"):
        exact(net, 2)
    with pytest.raises(MaxPlusError, match="not Markov"):
        coefficients(net, 2, symbolic=True)
    assert coefficients(net, 2, samples=1024).samples


def test_the_formulas_of_a_fork_join():
    a, b = sympy.symbols("mu_a mu_b")
    series = coefficients(fork_join(2, 3), 2, symbolic=True)
    top = a**6 + 4 * a**5 * b + 5 * a**4 * b**2 + 2 * a**3 * b**3 + 5 * a**2 * b**4 + 4 * a * b**5
    assert sympy.cancel(series.values[0] - (1 / a + 1 / b - 1 / (a + b))) == 0
    assert series.values[1] == (top + b**6) / (a**2 * b**2 * (a + b) ** 4)
    assert r"\mu_{\mathrm{b}}^{2} (\mu_{\mathrm{a}} + \mu_{\mathrm{b}})^{4}}" in series.to_latex()


@pytest.mark.parametrize("seed", range(8))
def test_formulas_at_other_rates_give_the_fractions(seed, tmp_path):
    rng = random.Random(seed)
    shapes = {"a": rng.choice([1, 2]), "b": 1}
    failures = {"mtbf": 5, "mttr": 2} if seed % 2 else {}
    links = [[], [("a", "b")], [("a", "b", 0)], [("a", "b", 0, "before")]][seed // 2]
    asked = rng.choice([{}, {"moment": 2}, {"laplace": 0.5}, {"job": 1}])

    def network(rates):
        laws = {
            name: {"service": f"erlang({k}, mean={1 / rates[name]})"} for name, k in shapes.items()
        }
        return networks.Network(laws | {"b": laws["b"] | failures}, links)

    first, other = ({n: Fraction(rng.randint(1, 9), rng.randint(1, 9)) for n in "ab"} for _ in "12")
    series = coefficients(network(first), 3, symbolic=True, **asked)
    point = {f"mu_{name}": rate for name, rate in other.items()}
    texts = [row["formula"] for row in json.loads(series.to_json())["rows"]]
    values = [eval(text, dict(point)) for text in texts]
    assert [value.subs(point) for value in series.values] == values
    truth = exact(network(other), 3, **asked)
    assert truth == ([float(value) for value in values] if "laplace" in asked else values)
    series.save(tmp_path / "formulas.json")
    assert Series.load(tmp_path / "formulas.json") == series


def test_latex_takes_any_name_and_keeps_to_the_line():
    net = networks.Network({"R&D_1": exponential(1), "saw #2": exponential(2)})
    latex = coefficients(net, 4, symbolic=True).to_latex()
    assert r"$\mu_{1}$ for ``R\&D\_1''" in latex
    rows = latex.split("\\begin{align*}\n")[1].split("\n\\end{align*}")[0].split(" \\\\\n")
    assert len(rows) > 4
    for row in rows:
        width = MathTextParser("path").parse(f"${row.replace('&', '')}$", dpi=72).width
        assert width < 400


def test_damaged_formulas_are_refused(tmp_path):
    path = tmp_path / "formulas.json"
    coefficients(fork_join(2, 3), 1, symbolic=True).save(path)
    content = json.loads(path.read_text())
    for damage in ({"stations": ["a"]}, {"formulas": [["1", 3, []]]}, {"formulas": []}):
        path.write_text(json.dumps(content | damage))
        with pytest.raises(ModelError, match="damaged"):
            Series.load(path)


def test_auto_prints_no_pages_of_digits():
    laws = [f"erlang(3, mean={mean})" for mean in (3.14159, 2.71828, 1.41421)]
    series = coefficients(networks.tandem(laws, buffers=0, mtbf=97.3, mttr=4.1), 4)
    assert "characters)" in str(series) and len(str(series)) < 6000 < len(series.to_csv())
    assert "noise,exact" in series.to_csv() and "noise" not in str(series)
