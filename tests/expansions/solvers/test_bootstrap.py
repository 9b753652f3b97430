"""Results that rest on measured times say so, and a bootstrap includes the data's error."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import expansions
import maxplus
import networks
from expansions._solvers.bootstrap import Outcome
from expansions.cli import main
from networks._engine import MEAN

TIMES = np.random.default_rng(1).gamma(4, 0.25, 30).round(2)
QUEUE = networks.tandem([TIMES])


def pollaczek_khinchine(service, rate):
    spare = 1 - rate * service.mean
    if spare <= 0:
        return Outcome(math.inf, math.inf, unstable=True)
    return Outcome(rate * service.moment(2) / (2 * spare), 0.0)


def exact_interval(times, rate, seed):
    """The interval for one queue's mean wait, with a formula in place of each simulation."""
    wait = expansions.waiting_time(
        networks.tandem([times]), at="s1", rate=rate, bootstrap=True, seed=seed
    )
    plain = networks.Estimate(pollaczek_khinchine(networks.law(times), rate).value, 0, "exact")
    laws = [next(iter(each.recursion.services.values())) for each in wait._bootstrap.resamples]
    return wait._bootstrap.interval(plain, MEAN, [pollaczek_khinchine(law, rate) for law in laws])


def test_every_result_names_the_sample():
    (row,) = expansions.bounds(QUEUE, loads=0.5, tolerance=0.05, seed=1)
    results = [
        expansions.waiting_time(QUEUE, load=0.5).mean(),
        networks.simulate(QUEUE, load=0.5, jobs=10**4, seed=1).sf(1),
        networks.cycle_time(QUEUE),
        expansions.throughput_bounds(QUEUE, proven=True).lower,
        expansions.waiting_time(networks.tandem([0.1], arrivals=TIMES), tolerance=0.1).mean(),
        networks.cycle_time(networks.tandem([1], mtbf=9, repair=networks.law(TIMES))),
        networks.queues.MG1(0.5, TIMES),
        networks.queues.GIM1K(TIMES, 2),
        row.lower,
        row.upper,
        row.simulated,
    ]
    error = 2.045 * TIMES.std(ddof=1) / math.sqrt(30)  # Student's t
    shown = f"30 measured times with mean {TIMES.mean():.2f} ± {math.ceil(100 * error) / 100}"
    assert all(shown in result.note and "leaves out" in result.note for result in results)
    assert shown in expansions.coefficients(QUEUE, terms=2).to_csv()
    assert not networks.cycle_time(networks.tandem([1, TIMES]), at="s1").note


@pytest.mark.parametrize(("count", "trials"), [(30, 50), (3000, 10)])
def test_coverage_on_samples_of_a_known_law(count, trials):
    generator, truth = np.random.default_rng(count), 0.5 * 1.5 / (2 * 0.5)
    found = [exact_interval(generator.gamma(2, 0.5, count), 0.5, seed) for seed in range(trials)]
    assert np.mean([each.low <= truth <= each.high for each in found]) >= 0.88
    # The delta method gives the wait a deviation of 2.14 / √count.
    widths = [math.log(each.high / each.low) for each in found]
    assert np.median(widths) == pytest.approx(3.92 * 2.14 / truth / math.sqrt(count), rel=0.25)


def test_skewed_data_reach_further_towards_long_waits():
    outcomes = [Outcome(value, 0.0) for value in range(1, 200)]
    for times, ends in (([1, 3] * 5, (5, 195)), ([1] * 9 + [9], (5, 198))):
        wait = expansions.waiting_time(networks.tandem([times]), load=0.5, bootstrap=True, seed=1)
        found = wait._bootstrap.interval(networks.Estimate(100, 0, "exact"), MEAN, outcomes)
        assert (found.low, found.high) == pytest.approx(ends)


def test_simulated_resamples_agree_with_exact_ones_on_any_executor():
    options = {"at": "s1", "rate": 0.4, "bootstrap": True, "seed": 1}
    found, exact = expansions.waiting_time(QUEUE, **options).mean(), exact_interval(TIMES, 0.4, 1)
    assert (found.low, found.high) == pytest.approx((exact.low, exact.high), rel=0.05)
    assert found.error == found.high - found.value and "includes the data's own" in found.note
    assert "leaves out" not in found.note
    with ThreadPoolExecutor(3) as pool:
        assert expansions.waiting_time(QUEUE, executor=pool, **options).mean() == found


def test_the_data_may_not_rule_out_an_unstable_system():
    found = exact_interval(TIMES, 0.9 / TIMES.mean(), 1)
    assert found.high == found.error == math.inf and 0 < found.low < found.value
    assert "cannot rule out an unstable system" in found.note


def test_stations_that_read_the_same_data_share_a_resample():
    line = networks.tandem([TIMES, TIMES[::-1].copy(), TIMES + 1])
    wait = expansions.waiting_time(line, rate=0.1, bootstrap=True, seed=1)
    first, second, third = wait._bootstrap.resamples[0].recursion.services.values()
    assert first == second and first.mean + 1 != pytest.approx(third.mean)


def test_measured_gaps_move_the_rate_unless_it_is_given():
    fed = networks.tandem([0.1], arrivals=TIMES)
    for options, count in (({}, 199), ({"rate": 1.0}, 1)):
        wait = expansions.waiting_time(fed, bootstrap=True, seed=1, **options)
        assert len({each.rate for each in wait._bootstrap.resamples}) == count


def test_a_resample_may_leave_a_machine_no_time_to_fail_in():
    line = networks.tandem([[0, 0, 0, 0, 0, 0, 3], 1], mtbf=5, mttr=1)
    wait = expansions.waiting_time(line, rate=0.3, bootstrap=True, tolerance=0.05, seed=1)
    second_alone = 1.2 + 0.3 * (1.2**2 + 2 / 5) / (2 * (1 - 0.3 * 1.2))  # Pollaczek and Khinchine
    assert wait.mean().low == pytest.approx(second_alone, rel=0.1)


def test_the_interval_of_a_probability_is_mirrored_and_printed():
    wait = expansions.waiting_time(QUEUE, load=0.4, bootstrap=True, tolerance=0.05, seed=1)
    above, below = wait.sf(2), wait.cdf(2)
    assert (below.low, below.high) == pytest.approx((1 - above.high, 1 - above.low))
    assert below.low < below.value < below.high and "95% interval" in str(below)


def test_refusals():
    for service, message in ((1, "rests on none"), ([1, 2, 3], "at least 5 measured times, not 3")):
        with pytest.raises(maxplus.MaxPlusError, match=message):
            expansions.waiting_time(networks.tandem([service]), load=0.5, bootstrap=True)


def test_the_command(tmp_path, capsys):
    (tmp_path / "times.csv").write_text("\n".join(["time", *map(str, TIMES)]))
    (tmp_path / "m.toml").write_text("[stations.cut]\nservice = 'samples(\"times.csv\")'")
    arguments = ["wait", str(tmp_path / "m.toml"), "--bootstrap", "--seed", "1"]
    assert main([*arguments, "--load", "0.8", "--job", "2", "--format", "csv"]) == 0
    assert ",low,high" in capsys.readouterr().out.splitlines()[0]
    assert main([*arguments, "--target", "5"]) == 2
