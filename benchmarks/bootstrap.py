"""The cost of the bootstrap, and how often its intervals hold the wait of the true law."""

import math
from functools import partial

import numpy as np
from _timing import best_time, print_table
from scipy import stats

import expansions
import networks
from expansions._solvers.bootstrap import Outcome
from networks._engine import MEAN

TRIALS = 200
LAWS = {
    "uniform": stats.uniform(0.5, 1),
    "gamma, cv 0.5": stats.gamma(4, scale=1 / 4),
    "exponential": stats.expon(),
    "lognormal, cv 1": stats.lognorm(math.sqrt(math.log(2)), scale=math.sqrt(1 / 2)),
}
generator = np.random.default_rng(1)


def mean_wait(network, rate, **options):
    return expansions.waiting_time(network, at="s1", rate=rate, seed=1, **options).mean()


def pollaczek_khinchine(times, chances, rate):
    spare = 1 - rate * (chances @ times)
    if spare <= 0:
        return Outcome(math.inf, math.inf, unstable=True)
    return Outcome(rate * (chances @ times**2) / (2 * spare), 0.0)


def covers(law, count, rate):
    """Whether our interval holds the true wait, and whether a percentile bootstrap's does.

    The formula stands in for the simulation of each resample, whose noise only widens an interval.
    """
    truth = rate * law.moment(2) / (2 * (1 - rate))
    times, even = law.rvs(count, random_state=generator), np.full(count, 1 / count)
    while rate * times.mean() >= 1:  # such data are refused as unstable
        times = law.rvs(count, random_state=generator)
    seed = int(generator.integers(2**32))
    bootstrap = expansions.waiting_time(
        networks.tandem([times]), at="s1", rate=rate, bootstrap=True, seed=seed
    )._bootstrap
    laws = [next(iter(each.recursion.services.values())) for each in bootstrap.resamples]
    outcomes = [pollaczek_khinchine(x._float_values, x._float_probabilities, rate) for x in laws]
    plain = networks.Estimate(pollaczek_khinchine(times, even, rate).value, 0, "exact")
    ours = bootstrap.interval(plain, MEAN, outcomes)
    shares = generator.multinomial(count, even, 199) / count
    peer = sorted(pollaczek_khinchine(times, chances, rate).value for chances in shares)
    return ours.low <= truth <= ours.high, peer[4] <= truth <= peer[-5]


rows = []
for count in (30, 10**6):
    queue = networks.tandem([LAWS["gamma, cv 0.5"].rvs(count, random_state=generator)])
    simulated = partial(mean_wait, queue, 0.8, method="simulation")
    peer = best_time(simulated, repeats=2)
    ours = best_time(partial(simulated, bootstrap=True), repeats=1)
    rows.append([f"{count:,}", ours, peer, ours / peer])
print_table(["readings, load 0.8", "bootstrap", "one simulation to 0.1%", "ratio"], rows)

rows = []
for name, count, rate in [*((name, 30, 0.7) for name in LAWS), ("exponential", 10_000, 0.5)]:
    trials = TRIALS if count == 30 else TRIALS // 2
    ours, peer = np.mean([covers(LAWS[name], count, rate) for _ in range(trials)], axis=0)
    rows.append([name, f"{count:,}", rate, trials, f"{ours:.1%}", f"{peer:.1%}"])
print_table(["law", "readings", "load", "trials", "coverage", "percentile bootstrap"], rows)
