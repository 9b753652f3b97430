"""The library's answers, through its public names. A trial yields (method, question, claim, truth).

Where the library chooses the method, the answer goes under the one that it names.
"""

import math
import random
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from fractions import Fraction

import expansions
import networks
from maxplus import LimitError

from .mix import Case
from .models import Model, Time
from .references import markov
from .references.formulas import holding_moments
from .references.laws import TooLargeError, Truth
from .scores import Claim

Trial = Iterator[tuple[str, str, Claim, Truth]]

_NEAR, _FAR = (0.3, 3), (0.3, 12)  # a threshold is passed with a chance of 10 to minus this
_DOUBTS = ("reliable", "too short")  # words of the notes that withdraw an error
_METHODS = {  # by the first of these words in an estimate's method
    "confirmed": "confirmed series",
    "enclosure": "enclosure",
    "simulation": "simulation",
    "direct": "direct",
    "Padé": "series alone",
}


def claim_of(estimate: networks.Estimate) -> Claim:
    warned = any(words in estimate.note for words in _DOUBTS)
    return Claim(estimate.value, estimate.error, "simulation" in estimate.method, warned)


def _question(case: Case, rng: random.Random, rarity=_NEAR, kinds=None) -> tuple[str, tuple, Truth]:
    """The name of a method of the wait, its arguments, and the true answer."""
    law = getattr(case.wait, "solved", case.wait)
    offered = [kind for kind in case.wait.kinds if kind in (kinds or case.wait.kinds)]
    offered += [kind for kind in offered if kind in ("mean", "sf")]
    for kind in rng.choices(offered, k=5):
        chance = 10 ** -rng.uniform(*rarity)
        with suppress(TooLargeError):
            if kind in ("sf", "lateness"):
                x = math.floor(law.ppf(1 - chance).value)
                whole = kind == "lateness" or (law is case.wait and rng.random() < 0.5)
                arguments = (x if whole else x + 0.375,)
            elif kind == "laplace":
                arguments = (rng.choice([0.3, 1, 3]) / (1 + law.mean().value),)
            else:
                arguments = {"mean": (), "moment": (2,), "ppf": (1 - max(chance, 1e-7),)}[kind]
            return kind, arguments, getattr(case.wait, kind)(*arguments)
    return "mean", (), case.wait.mean()  # where the tail is too costly to find


def _asked(wait, case: Case, rng: random.Random, rarity=_NEAR, kinds=None):
    kind, arguments, truth = _question(case, rng, rarity, kinds)
    question = f"{kind}({', '.join(map(str, arguments))})"
    return question, getattr(wait, kind)(*arguments), truth


def _wait(case: Case, rng: random.Random, function=None, **options):
    where = {"at": case.model.target, "rate": case.rate, "job": case.job}
    function = function or expansions.waiting_time
    return function(case.model.network(), **where, seed=rng.getrandbits(32), **options)


def _is_discrete(model: Model) -> bool:
    return all(station.service.atoms and not station.repair for station in model.stations)


def _named(estimate: networks.Estimate) -> str:
    return next((name for word, name in _METHODS.items() if word in estimate.method), "exact")


def direct(case: Case, rng: random.Random) -> Trial:
    if case.job is not None:
        name = "one job"
    elif _is_discrete(case.model):
        is_constant = all(len(station.service.atoms) == 1 for station in case.model.stations)
        name = "constant services" if is_constant else "finite increment chain"
    else:
        name = "phase-type"
    wait = _wait(case, rng, method="direct")
    for _ in range(5):
        with suppress(LimitError):
            question, found, truth = _asked(wait, case, rng, _FAR)
            yield f"Direct: {name}", question, claim_of(found), truth


def enclosure(case: Case, rng: random.Random) -> Trial:
    wait = _wait(case, rng, method="enclosure", tolerance=rng.choice([0.05, 1e-2, 1e-4]))
    question, found, truth = _asked(wait, case, rng, (0.3, 8))
    yield "Enclosure", question, claim_of(found), truth


def automatic(case: Case, rng: random.Random) -> Trial:
    wait = _wait(case, rng)
    question, found, truth = _asked(wait, case, rng, (0.3, 6))
    yield _chosen(found, case), question, claim_of(found), truth


def confirmed_series(case: Case, rng: random.Random) -> Trial:
    """The automatic choice, on the questions that have a series.

    Each is asked at a loose tolerance too, which skips the series and makes the run short.
    """
    kinds = ("mean", "moment", "sf", "laplace")
    for tolerance, draws, suffix in (0.03, copy(rng), ", loose tolerance"), (None, rng, ""):
        wait = _wait(case, draws, tolerance=tolerance)
        question, found, truth = _asked(wait, case, draws, (0.3, 2), kinds)
        yield _chosen(found, case) + suffix, question, claim_of(found), truth


def _chosen(found: networks.Estimate, case: Case) -> str:
    name = _named(found)
    if name == "confirmed series":
        name += ", discrete" if _is_discrete(case.model) else ", phase-type"
    return f"Automatic: {name}"


def _conditions(case: Case) -> str:
    stations = case.model.stations
    special = {
        "one job": case.job is not None,
        "overtaking": any(station.overtaking for station in stations),
        "other arrivals": case.model.arrivals,
        "breakdowns": any(station.repair for station in stations),
    }
    return next((name for name, holds in special.items() if holds), "Poisson arrivals")


def fixed_run(case: Case, rng: random.Random) -> Trial:
    jobs = int(10 ** rng.uniform(4.5, 6) / (1 + (case.job or 0)) ** 0.5)
    wait = _wait(case, rng, networks.simulate, jobs=jobs)
    question, found, truth = _asked(wait, case, rng, (0.3, 5))
    yield f"Simulation of fixed length: {_conditions(case)}", question, claim_of(found), truth


def _is_seldom(case: Case) -> bool:
    """Whether so few jobs wait at all that a run to a tolerance would be long."""
    return "sf" in case.wait.kinds and case.wait.sf(0).value < 0.01


def run_to_tolerance(case: Case, rng: random.Random) -> Trial:
    if _is_seldom(case):
        return
    kind = rng.choice(["mean", *case.wait.kinds])
    tolerance = 0.2 if kind in ("moment", "lateness") else rng.choice([0.03, 0.1])
    wait = _wait(case, rng, method="simulation", tolerance=tolerance)
    question, found, truth = _asked(wait, case, rng, (0.3, 2.5), [kind])
    name = "Control variates" if "control" in found.method else "Simulation to a tolerance"
    yield f"{name}: {_conditions(case)}", question, claim_of(found), truth


def _widened(model: Model, rng: random.Random) -> tuple[Model, str]:
    """Laws of which less is known, chosen so that the true ones reach the upper bound."""

    def vague(law: Time) -> Time:
        if len(law.atoms) == 2:
            mean = sum(value * chance for value, chance in law.atoms)
            return replace(law, text=f"bounded({law.atoms[0][0]}, {mean}, {law.atoms[1][0]})")
        if len(law.initial) == 1:
            return replace(law, text=f"nbue(mean={1 / Fraction(-law.generator[0][0])})")
        return law

    if rng.random() < 0.3:
        return model, "full laws"
    stations = (station._replace(service=vague(station.service)) for station in model.stations)
    return replace(model, stations=tuple(stations)), "partly known laws"


def proven_bounds(case: Case, rng: random.Random) -> Trial:
    """The claim is the middle of the two sides, with half their gap as its error."""
    kinds = ("mean", "moment", "sf", "lateness", "ppf")
    kind, arguments, truth = _question(case, rng, (0.3, 4), kinds)
    keyword = {"sf": "tail", "ppf": "quantile"}.get(kind, kind)
    asked = dict(zip([keyword], arguments, strict=False))
    model, laws = _widened(case.model, rng)
    where = {"at": model.target, "rates": [case.rate], "job": case.job}
    (row,) = expansions.bounds(model.network(), **where, **asked, proven=True, tolerance=0.01)
    low, high = row.lower.value, row.upper.value
    claim = Claim((low + high) / 2, (high - low) / 2, False) if high < math.inf else None
    yield "Proven bounds", f"{asked}, {laws}", claim or Claim(low, high, False), truth


def largest_rate(case: Case, rng: random.Random) -> Trial:
    """The target is the true wait at the case's rate, so that rate is the answer."""
    _, arguments, wait = _question(case, rng, (0.5, 2), ("mean", "ppf"))
    if abs(wait.value - round(wait.value)) < 1e-9:  # on an atom, many rates give this quantile
        return
    method = rng.choice(["auto", "simulation"])
    found = expansions.max_rate(
        case.model.network(),
        wait.value,
        at=case.model.target,
        quantile=arguments[0] if arguments else None,
        method=method,
        tolerance=0.03,
        seed=rng.getrandbits(32),
    )
    claim = claim_of(found)
    # The wait is taken to rise by a hundredth at least as fast as the rate, both relatively.
    truth = Truth(case.rate, 100 * case.rate * wait.error / wait.value)
    yield f"max_rate: {'simulated' if claim.sampled else 'solved'}", str(arguments), claim, truth


def _unsolvable(model: Model) -> Model:
    """With the same exponential times under another name, so that no chain is recognised."""

    def renamed(law: Time) -> Time:
        return replace(law, text=f"weibull(1, {law.mean})") if len(law.initial) == 1 else law

    stations = (station._replace(service=renamed(station.service)) for station in model.stations)
    return replace(model, stations=tuple(stations))


def cycle_time(case: Case, rng: random.Random) -> Trial:
    is_hard = len(case.model.stations) > 5 and not _is_discrete(case.model)
    for model in dict.fromkeys([case.model, _unsolvable(case.model)][is_hard:]):
        tolerance = rng.choice([2e-3, 1e-2])
        found = networks.cycle_time(
            model.network(), model.target, tolerance=tolerance, seed=rng.getrandbits(32)
        )
        name = "increment chain or circuit" if _is_discrete(model) else "phase-type chain"
        if claim_of(found).sampled:
            name = "simulated" + ", overtaking" * (_conditions(case) == "overtaking")
        yield f"Cycle time: {name}", f"to {tolerance}", claim_of(found), case.cycle_time


def _reported(case: Case, rng: random.Random, name: str, **options) -> Trial:
    """One value of each kind, since those of one run move together."""
    network = replace(case.model, at=None).network()
    found = expansions.report(network, rate=case.rate, seed=rng.getrandbits(32), **options)
    kinds = {
        "totals": ("throughput", "wip", "flow_time", "backlog"),
        "shares": ("busy", "down", "blocked", "idle"),
        "levels": ("level",),
        "criticalities": ("criticality",),
    }
    truths = case.report()
    for kind, quantities in kinds.items():
        keys = [key for key in truths if key[0] in quantities]
        for quantity, place in rng.sample(keys, len(keys)):
            if quantity == "level":
                owner = found.links[f"s{place[0]}", f"s{place[1]}"]
            else:
                owner = found if place is None else found.stations[f"s{place}"]
            claim, truth = claim_of(getattr(owner, quantity)), truths[quantity, place]
            if claim.error or abs(claim.value - truth.value) > 1e-12:  # not 0 by the layout alone
                yield f"{name}: {kind}", f"{quantity} of {place}", claim, truth
                break


def simulated_report(case: Case, rng: random.Random) -> Trial:
    length = {"tolerance": rng.choice([0.03, 0.1])}
    if len(case.model.stations) > 10 or rng.random() < 0.2:
        length = {"jobs": 400_000}
    yield from _reported(case, rng, "Simulated report", method="simulation", **length)


def solved_report(case: Case, rng: random.Random) -> Trial:
    yield from _reported(case, rng, "Solved report", method="exact")


def allocation(case: Case, rng: random.Random) -> Trial:
    places = rng.randint(3, {3: 24, 4: 9, 5: 5}[len(case.model.stations)])
    plan = expansions.allocate(
        case.model.network(), places, tolerance=0.005, seed=rng.getrandbits(32)
    )

    def throughput(buffers) -> float:
        links = (
            x._replace(buffer=buffers[f"s{x.source}", f"s{x.target}"]) for x in case.model.links
        )
        return 1 / markov.Saturated(replace(case.model, links=tuple(links)), 10**5).cycle_time.value

    best = throughput(plan.buffers)
    answers = {"throughput": (plan.throughput, best)}
    if plan.buffers != plan.even.buffers:
        answers["gain"] = plan.gain, best / throughput(plan.even.buffers) - 1
    for name, (found, value) in answers.items():
        how = "simulated" if claim_of(found).sampled else "solved"
        yield f"allocate: {how} {name}", f"{places} places", claim_of(found), Truth(value, 1e-14)


def _series_question(rng: random.Random) -> tuple[str, float]:
    return rng.choice(
        [("moment", 1), ("moment", 2), ("laplace", rng.choice([0.25, 2]))]
        + [(kind, rng.choice([0.5, 4, 12, 30])) for kind in ("tail", "lateness")]
    )


def _sampled_term(case: Case, rng: random.Random, asked: dict, exact: list) -> Trial:
    series = expansions.coefficients(
        case.model.network(),
        len(exact),
        at=case.model.target,
        method="monte-carlo",
        samples=2 ** rng.randint(12, 15),
        seed=rng.getrandbits(32),
        **asked,
    )
    term = rng.randrange(len(exact))
    claim = Claim(series.values[term], series.errors[term], True, series.noise[term])
    yield "Monte Carlo coefficient", f"{asked}, term {term}", claim, Truth(float(exact[term]), 0)


def markov_coefficients(case: Case, rng: random.Random) -> Trial:
    (keyword, argument), terms = _series_question(rng), 12
    while True:
        try:
            exact = markov.coefficients(case.model, terms, keyword, argument)
            break
        except TooLargeError:
            terms = 2 * terms // 3
    asked = {keyword: argument}
    series = expansions.coefficients(case.model.network(), terms, at=case.model.target, **asked)
    for term in rng.sample(range(terms), min(terms, 3)) if series.samples is None else ():
        distance = float(Fraction(series.values[term]) - exact[term])
        claim, truth = Claim(distance, series.errors[term], False), Truth(0, 1e-60)
        yield "Phase-type coefficient", f"{asked}, term {term}", claim, truth
    for _ in range(2):
        yield from _sampled_term(case, rng, asked, exact[:5])


def sampled_coefficients(case: Case, rng: random.Random) -> Trial:
    """For one queue, from the formula of Pollaczek and Khinchine; else from the exact method."""
    if not _is_discrete(case.model):
        first, second, _ = holding_moments(case.model.stations[0])
        yield from _sampled_term(case, rng, {}, [0, *(second / 2 * first**k for k in range(4))])
        return
    keyword, argument = _series_question(rng)
    asked = {keyword: argument}
    exact = expansions.coefficients(case.model.network(), 5, at=case.model.target, **asked)
    yield from _sampled_term(case, rng, asked, exact.values)
