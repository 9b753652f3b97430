"""A slice of the study in benchmarks/calibration: its references, its verdicts and its results."""

import math
from fractions import Fraction

import pytest

import expansions
from benchmarks.calibration import mix, models, study
from benchmarks.calibration.models import Link, Model, Station
from benchmarks.calibration.references import formulas, markov
from benchmarks.calibration.references.lattice import LatticeLaw, increment_chain, periodic_chain
from benchmarks.calibration.references.laws import Truth
from benchmarks.calibration.scores import Claim, Tally, score
from benchmarks.calibration.trials import claim_of

HALVES = Station(models.discrete({1: Fraction(1, 2), 3: Fraction(1, 2)}))
EXPONENTIAL = Station(models.exponential(1))


def agree(first, second):
    return abs(first.value - second.value) <= first.error + second.error < 1e-11 * first.value


def test_the_lattice_reference_meets_closed_forms():
    law = LatticeLaw(increment_chain(Model((HALVES,), at=0), 10), 0.45)
    assert agree(law.moment(2), formulas.SingleQueue(HALVES, 0.45).moment(2))
    two_servers = Model((Station(models.constant(1), servers=2),), at=0)
    wait = LatticeLaw(periodic_chain(two_servers, 20), 1.0).mean()
    assert wait.value == pytest.approx(0.176741057113, abs=1e-12)
    second_job = LatticeLaw(increment_chain(Model((HALVES,), at=0), 10, job=1), 0.5, job=1)
    assert second_job.sf(2).value == pytest.approx(-math.expm1(-0.5) / 2, rel=1e-14)


def test_the_markov_reference_meets_closed_forms():
    line = Model((EXPONENTIAL,) * 3, (Link(0, 1, 0), Link(1, 2, 0)))
    assert markov.Saturated(line).cycle_time.value == pytest.approx(39 / 22, rel=1e-15)
    pair = Station(models.exponential(0.25), servers=2, overtaking=True)
    loop = Model((EXPONENTIAL, pair, EXPONENTIAL), (Link(0, 1), Link(1, 2)), cards=4)
    solved = markov.Saturated(loop).report()
    assert all(agree(truth, solved[key]) for key, truth in formulas.conwip_report(loop).items())
    unlimited = Model((EXPONENTIAL, Station(models.exponential(2))), (Link(0, 1),))
    chain, formula = (
        markov.Open.uncut(unlimited, 0.25).wait(),
        formulas.jackson_wait(unlimited, 0.25),
    )
    assert agree(chain.sf(25), formula.sf(25)) and agree(chain.ppf(0.9), formula.ppf(0.9))
    terms = markov.coefficients(Model((EXPONENTIAL,) * 2), 4, "moment", 1)
    assert list(map(float, terms)) == [3 / 2, 11 / 8, 11 / 8, 11 / 8]


def test_a_blunt_reference_can_refute_but_not_confirm():
    rough = Truth(1.0, 0.01, sampled=True)
    assert score(Claim(1.001, 1e-9, False), rough).verdict == "blunt"
    assert score(Claim(1.03, 1e-9, False), rough).verdict == "missed"
    assert score(Claim(1.03, 0.05, True), rough).verdict == "held"
    assert score(Claim(5.0, math.inf, True), rough).verdict == "warned"


@pytest.mark.parametrize(
    ("sampled", "distances", "fails"),
    [
        (True, [0.5] * 190 + [1.2] * 10, False),
        (True, [0.5] * 175 + [1.2] * 25, True),
        (True, [0.5] * 199 + [4.0], True),
        (False, [0.5] * 199 + [1.2], True),
    ],
)
def test_when_a_method_fails(sampled, distances, fails):
    assert Tally.of(score(Claim(x, 1.0, sampled), Truth(0, 0)) for x in distances).fails == fails


def test_a_series_that_claimed_its_spread_would_be_caught():
    """Its terms do not reach a buffer of 20, so they give the wait of the first station alone."""
    model = Model((HALVES, HALVES), (Link(0, 1, 20),), at=0)
    truth = mix.paired_with_first_station(model, 0.44, 16_000_000, seed=0).mean()
    wait = expansions.waiting_time(model.network(), at="s0", rate=0.44, method="series")
    claim = claim_of(wait.mean())
    assert score(claim, truth).verdict == "warned"
    assert score(claim._replace(error=1e-9), truth).verdict == "missed"


SLICE = {
    "constant": 2,
    "small-buffers": 2,
    "one-job": 2,
    "phase-type": 2,
    "other-arrivals": 2,
    "long-lines": 2,
    "overtaking": 2,
    "saturated": 6,
    "buffer-plans": 4,
    "markov-series": 2,
}


def test_a_slice_of_the_study():
    """Each method has too few cases here for its coverage to tell, but a wide miss does."""
    outcomes = [study.examine(family, seed) for family, n in SLICE.items() for seed in range(n)]
    assert not any(outcome.crashes for outcome in outcomes)
    results = [result for outcome in outcomes for result in outcome.results]
    assert not {method: tally for method, tally in study.tallies(results).items() if tally.fails}
    sampled = Tally.of(result.score for result in results if result.claim.sampled)
    assert sampled.judged > 50 and not sampled.fails


def test_reports_on_a_buffer_that_is_hardly_ever_full():
    first = Station(models.exponential(1.03125), mtbf=32, repair=models.exponential(0.5))
    model = Model((first, Station(models.exponential(1.578125))), (Link(0, 1, 40, "before"),))
    truths = markov.Saturated(model).report()
    level = expansions.report(model.network(), method="exact").links["s0", "s1"].level
    assert score(claim_of(level), truths["level", (0, 1)]).verdict == "held"
    for seed in range(4):  # no run meets a full buffer, and rounding must not pass for a spread
        run = expansions.report(model.network(), method="simulation", tolerance=0.1, seed=seed)
        assert score(claim_of(run.stations["s0"].idle), truths["idle", 0]).verdict == "held"
