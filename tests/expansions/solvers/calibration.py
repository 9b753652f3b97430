"""How often does a stated error cover the distance to an independent answer?

`benchmarks/error_coverage.py` runs this on hundreds of random networks, and the tests on a few.
"""

import math
import random
import warnings
from collections import defaultdict
from contextlib import suppress

import expansions
import maxplus
import networks
from expansions._solvers.direct.chain_law import StationaryChainLaw
from expansions._solvers.direct.periodic import PeriodicLaw
from expansions._solvers.solver import usual_tolerance
from expansions._solvers.work import Work
from networks._engine.increments import finite_chain
from networks._engine.measures import MEAN, Excess, Quantile, Transform
from networks._engine.recursion import recursion_of
from networks._engine.simulation.saturation import growth_rate
from tests.support import random_network

LOADS = (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95)


def covered(first, second):
    """Independent errors add in squares."""
    return abs(first.value - second.value) <= math.hypot(first.error, second.error)


def comparisons(seed):
    """Pairs of (what was compared, whether it was covered) for one random network."""
    rng = random.Random(seed)
    # Without blocking, the increment chain of several random stations is mostly infinite.
    random_share, blocking_share = rng.choice([(0, 0.6), (0.7, 0.6), (1, 0.6), (1, 0)])
    net, at = random_network(rng, 4, random_share, blocking_share)
    recursion, load = recursion_of(net, at), rng.choice(LOADS)

    def solved(method, **options):
        options = {"seed": seed, **options}
        return expansions.waiting_time(net, at=at, load=load, method=method, **options)

    try:
        reference = solved("direct")
    except maxplus.LimitError:
        reference = None
    scale = (reference or solved("simulation")).mean().value
    x = round(scale * rng.uniform(1, 2), 1)
    measure = rng.choice([MEAN, MEAN, Excess(2), Excess(0, x), Excess(1, x)])
    any_measure = rng.choice([measure, Quantile(rng.choice([0.5, 0.95])), Transform(1 / scale)])

    if reference is None:
        truth = solved("simulation", seed=seed + 10**6, tolerance=usual_tolerance(measure) / 3)
        truth = truth._figure(measure)
        yield (
            "automatic, infinite chain | simulation",
            covered(solved("auto")._figure(measure), truth),
        )
    else:
        truth = reference._figure(any_measure)
        run = solved("simulation", tolerance=0.01)
        yield "simulation to a tolerance | direct", covered(run._figure(any_measure), truth)
        run = networks.simulate(net, at=at, load=load, jobs=10**7, seed=seed)
        yield "simulation of 10⁷ jobs | direct", covered(run._answer(any_measure), truth)

    chain = finite_chain(recursion)
    if chain is not None and recursion.is_constant:
        laws = (
            PeriodicLaw(recursion, reference.rate, Work(math.inf)),
            StationaryChainLaw(chain, reference.rate, Work(math.inf)),
        )
        yield (
            "direct, finite chain | direct, constant",
            covered(*(w.answer(any_measure, Work(math.inf)) for w in laws)),
        )
    elif chain is not None and chain.moves.state_count > 1:
        run = growth_rate(recursion, tolerance=1e-3, seed=seed)
        yield "simulated cycle time | finite chain", covered(run, chain.cycle_time)

    job = rng.randint(1, 8)
    with suppress(maxplus.LimitError):
        truth = solved("direct", job=job)._figure(any_measure)
        if truth.value > 1e-9:  # an event that cannot happen would be covered for free
            run = solved("simulation", job=job, tolerance=0.01)
            yield "simulated transient | direct", covered(run._figure(any_measure), truth)

    if not recursion.is_constant:
        exact = expansions.coefficients(net, 6, at=at).values
        sampled = expansions.coefficients(
            net, 6, at=at, method="monte-carlo", samples=2**15, seed=seed
        )
        term = rng.randrange(6)
        if not sampled.noise[term]:
            distance = abs(sampled.values[term] - exact[term])
            yield "Monte Carlo coefficient | exact", distance <= sampled.errors[term]


def _listed(seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", maxplus.MaxPlusWarning)
        return list(comparisons(seed))


def study(seeds, mapping=map):
    """For each kind of comparison, the seeds that were covered and those that were not."""
    results = defaultdict(lambda: ([], []))
    for seed, pairs in zip(seeds, mapping(_listed, seeds), strict=True):
        for name, hit in pairs:
            results[name][not hit].append(seed)
    return dict(results)
