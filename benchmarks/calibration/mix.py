"""The networks of the study: each family draws one that has a reference, leaning to hard ones."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from . import models
from .models import Link, Model, Station, Time
from .references import formulas, markov
from .references.lattice import LatticeLaw, Refined, increment_chain, periodic_chain
from .references.laws import Law, Truth
from .references.paired import PairedLaw

LOADS = (0.1, 0.3, 0.5, 0.5, 0.7, 0.7, 0.8, 0.8, 0.9, 0.95)
PAIRED_SERVICES = 24_000_000


@dataclass(frozen=True)
class Case:
    """A model with what is known of it. Without a `rate`, material is always at hand."""

    model: Model
    rate: float | None = None
    job: int | None = None
    wait: Law | Refined | PairedLaw | None = None
    cycle_time: Truth | None = None
    report: Callable[[], dict[tuple, Truth]] | None = None


def _two_points(rng: random.Random) -> Time:
    low, high = sorted(rng.sample(range(7), 2))
    chance = rng.choice([Fraction(1, 2), Fraction(1, 3), Fraction(3, 4), Fraction(9, 10)])
    return models.discrete({low: chance, high: 1 - chance})


def _rare_long(rng: random.Random) -> Time:
    long = rng.choice([15, 30, 60, 100])
    chance = Fraction(1, long * rng.choice([1, 1, 3, 20]))
    return models.discrete({rng.randint(1, 2): 1 - chance, long: chance})


def _near(law: Time, rng: random.Random) -> Time:
    """The same law, or one whose mean is a hair less."""
    (low, chance), (high, _) = law.atoms
    chance += (1 - chance) * rng.choice([0, Fraction(1, 100), Fraction(1, 20)])
    return models.discrete({low: chance, high: 1 - chance})


def _discrete_laws(rng: random.Random, count: int, random_count: int) -> list[Time]:
    laws = [_two_points(rng)]
    while len(laws) < min(count, random_count):
        laws.append(rng.choice([_two_points, _rare_long, partial(_near, laws[0])])(rng))
    laws += [models.constant(rng.randint(1, 3)) for _ in range(count - len(laws))]
    return rng.sample(laws, count)


def _speed(rng: random.Random) -> float:
    """A service rate; half of them are within 5% of the slowest."""
    return 1 + rng.choice([rng.randint(0, 3), rng.randint(4, 64)]) / 64


def _phase_station(rng: random.Random, breaks: bool = False) -> Station:
    rate = _speed(rng)
    rare = models.hyperexponential(2 * rate, 1 / 16, 1 / rng.choice([32, 256]))
    mixed = models.hyperexponential(2 * rate, rate / 2, 1 / 4)
    service = rng.choice([models.exponential(rate)] * 3 + [models.erlang(rate), mixed, rare])
    if not breaks:
        return Station(service)
    mttr = rng.choice([2, 8, 32])
    return Station(service, mtbf=mttr * rng.choice([4, 16]), repair=models.exponential(1 / mttr))


def _wired(
    rng: random.Random, stations: list[Station], buffers: list, delays=(0,), forks: bool = True
) -> Model:
    """A line, in which neighbours may be put side by side, with or without cards."""
    stages = [[0]]
    for index in range(1, len(stations)):
        if forks and len(stages[-1]) == 1 and index < len(stations) - 1 and rng.random() < 0.25:
            stages[-1].append(index)
        else:
            stages.append([index])
    links = [
        Link(
            u, v, rng.choice(buffers), rng.choice(["after", "after", "before"]), rng.choice(delays)
        )
        for k in range(1, len(stages))
        for u in stages[k - 1]
        for v in stages[k]
    ]
    has_cards = len(stages[0]) == 1 and rng.random() < 0.3
    at = rng.choice([None, rng.randrange(len(stations))])
    cards = rng.randint(1, len(stations) + 2) if has_cards else None
    return Model(tuple(stations), tuple(links), cards, at=at)


def _line(
    stations: list[Station], buffer: int | None = None, delays: list[int] | None = None
) -> Model:
    links = (
        Link(j - 1, j, buffer, delay=delays[j] if delays else 0) for j in range(1, len(stations))
    )
    return Model(tuple(stations), tuple(links))


def _solved(rng: random.Random, model: Model, chain) -> Case:
    load = rng.choice(LOADS)
    rate = load / chain.cycle_time.value
    return Case(model, rate, wait=LatticeLaw(chain, rate), cycle_time=chain.cycle_time)


def constant_services(rng: random.Random) -> Case:
    count, slowest = rng.choice([2, 3, 5, 8, 20, 50]), rng.choice([3, 8, 25])
    times = (rng.choice([slowest, slowest - 1, rng.randint(1, slowest)]) for _ in range(count))
    stations = [Station(models.constant(time), rng.choice([1, 1, 1, 2, 3])) for time in times]
    model = _wired(rng, stations, [None, 0, 1, 5, 40], [0, 0, 0, 1, 10 * slowest, 40 * slowest])
    return _solved(rng, model, periodic_chain(model, 300))


def small_buffers(rng: random.Random) -> Case:
    count = rng.choice([2, 2, 3, 3, 4, 5, 8])
    laws = _discrete_laws(rng, count, rng.randint(2, 3) if count < 5 else rng.randint(1, 2))
    stations = [Station(law, rng.choice([1] * 7 + [2])) for law in laws]
    model = _wired(rng, stations, [0, 0, 0, 1, 2], [0, 0, 0, 0, 1, 12])
    return _solved(rng, model, increment_chain(model, 150))


def unlimited_buffers(rng: random.Random) -> Case:
    """The chain is infinite, so it is cut at two depths."""
    first = _two_points(rng)
    second = rng.choice([_near(first, rng), _two_points(rng)])
    stations = [Station(law) for law in rng.sample([first, second], 2)]
    model = rng.choice([_line(stations, delays=[0, rng.choice([0, 50])]), Model(tuple(stations))])
    load = rng.choice(LOADS[:-2])
    rate = load / max(first.mean, second.mean)
    chains = (increment_chain(model, 400, depth=int(depth / (1 - load))) for depth in (12, 16))
    return Case(model, rate, wait=Refined(*(LatticeLaw(chain, rate) for chain in chains)))


def one_job(rng: random.Random) -> Case:
    count, job = rng.choice([2, 2, 3, 5, 12]), rng.choice([1, 2, 4, 8, 25, 60])
    laws = _discrete_laws(rng, count, rng.randint(1, 3))
    stations = [Station(law, rng.choice([1] * 7 + [2])) for law in laws]
    model = _wired(rng, stations, [None, None, 0, 1, 10], [0, 0, 0, 1, 30])
    rate = rng.choice([0.3, 0.7, 1, 1.5]) / max(law.mean for law in laws)
    wait = LatticeLaw(increment_chain(model, 600, job), rate, job)
    return Case(model, rate, job=job, wait=wait)


def paired_with_first_station(model: Model, rate: float, services: int, seed: int) -> PairedLaw:
    alone = Model(model.stations[:1], at=0)
    solved = LatticeLaw(increment_chain(alone, 10), rate)
    return PairedLaw(model, alone, solved, rate, services, seed)


def large_buffers(rng: random.Random) -> Case:
    """The wait at the first station, which feels the others only when a buffer has filled."""
    first, count = _two_points(rng), rng.choice([2, 2, 2, 3, 5, 12])
    is_rare, buffer = rng.random() < 0.5, rng.choice([8, 12, 20, 30, 50])
    laws = [first, _rare_long(rng) if is_rare else _near(first, rng)]
    laws += [rng.choice([_near(first, rng), models.constant(1)]) for _ in range(count - 2)]
    delays = [0, rng.choice([0, 0, int(buffer * first.mean / 2)])] + [0] * count
    model = replace(_line([Station(law) for law in laws], buffer, delays), at=0)
    load = rng.choice([0.25, 0.4, 0.5] if is_rare else [0.6, 0.7, 0.8, 0.84])
    rate = load / max(law.mean for law in laws)
    wait = paired_with_first_station(model, rate, PAIRED_SERVICES, rng.getrandbits(32))
    return Case(model, rate, wait=wait)


def exponential_buffers(rng: random.Random) -> Case:
    count, load = rng.choice([2, 3, 5, 12]), rng.choice([0.5, 0.6, 0.7])
    stations = [Station(models.exponential(_speed(rng))) for _ in range(count)]
    model, base = _line(stations, rng.choice([12, 20, 30])), _line(stations)
    rate = load / max(station.service.mean for station in stations)
    solved = formulas.jackson_wait(base, rate)
    wait = PairedLaw(model, base, solved, rate, PAIRED_SERVICES // 4, rng.getrandbits(32))
    return Case(model, rate, wait=wait)


def _markov_model(rng: random.Random, breaks: bool, overtaking: bool = False) -> Model:
    count = rng.choice([2, 2, 3, 3, 4, 5])
    stations = [_phase_station(rng, breaks and j < 1 + count % 2) for j in range(count)]
    if overtaking:
        servers = rng.choice([2, 3])
        rate = _speed(rng) / (2 if servers == 2 else 4)
        stations[-1] = Station(rng.choice([models.exponential, models.erlang])(rate), servers, True)
    buffers = {2: [0, 2, 10, 40], 3: [0, 1, 4]}.get(count, [0, 0, 1])
    return _wired(rng, rng.sample(stations, count), buffers)


def _open(rng: random.Random, model: Model) -> Case:
    load = rng.choice(LOADS[:-1])
    rate = load / markov.Saturated(model, 400).cycle_time.value
    chain = markov.Open.uncut(model, rate)
    return Case(model, rate, wait=chain.wait(), report=chain.report)


def phase_type(rng: random.Random) -> Case:
    return _open(rng, _markov_model(rng, breaks=False))


def breakdowns(rng: random.Random) -> Case:
    if rng.random() < 0.4:
        return _open(rng, _markov_model(rng, breaks=True))
    mttr, load = rng.choice([3, 30, 200]), rng.choice(LOADS[:-2])
    service = rng.choice([models.constant(1), models.uniform(0, 2), models.lognormal(1, 0.5)])
    repair = rng.choice([models.constant(mttr), models.lognormal(mttr, 1), models.uniform(0, mttr)])
    station = Station(service, mtbf=mttr * rng.choice([3, 10, 50]), repair=repair)
    rate = load / formulas.holding_moments(station)[0]
    return Case(Model((station,), at=0), rate, wait=formulas.SingleQueue(station, rate))


def rare_jams(rng: random.Random) -> Case:
    """A buffer shields the first station from a long stop of the second, but not from several."""
    stop, chance = rng.choice([8, 16, 32]), 1 / rng.choice([64, 256, 1024])
    second = rng.choice(
        [
            Station(models.hyperexponential(2, 1 / stop, chance)),
            Station(models.exponential(2), mtbf=0.5 / chance, repair=models.erlang(1 / stop)),
        ]
    )
    first, rate = Station(models.exponential(_speed(rng))), rng.choice([0.125, 0.25, 0.5])
    model = replace(_line([first, second], int(rate * stop * rng.choice([2, 4, 6]))), at=0)
    chain = markov.Open.uncut(model, rate)
    return Case(model, rate, wait=chain.wait(), report=chain.report)


def single_queue(rng: random.Random) -> Case:
    service = rng.choice([_rare_long(rng), *(models.lognormal(1, cv) for cv in (0.5, 1, 2))])
    station, load = Station(service), rng.choice(LOADS[:-1])
    rate = load / service.mean
    return Case(Model((station,), at=0), rate, wait=formulas.SingleQueue(station, rate))


def other_arrivals(rng: random.Random) -> Case:
    if rng.random() < 0.4:
        gaps = rng.choice([models.erlang(1), models.hyperexponential(2, 1 / 2, 1 / 3)])
        return _open(rng, replace(_markov_model(rng, breaks=False), arrivals=gaps))
    group, load = rng.choice([4, 30]), rng.choice(LOADS[1:-1])
    groups = models.discrete({0: 1 - Fraction(1, group), group: Fraction(1, group)})
    gaps = rng.choice([models.constant(1), groups, _two_points(rng), _rare_long(rng)])
    model = Model((Station(models.exponential(1)),), arrivals=gaps)
    return Case(model, load, wait=formulas.renewal_wait(model, load))


def _exponential_line(rng: random.Random, count: int, overtaking: bool) -> Model:
    stations = [Station(models.exponential(_speed(rng))) for _ in range(count)]
    for end in {0, count - 1} if overtaking else ():
        servers = rng.choice([2, 4, 16])
        stations[end] = Station(models.exponential(_speed(rng) / servers), servers, True)
    delays = [0, 0, 0, 2, 20 if overtaking else 100] if rng.random() < 0.3 else [0]
    return _line(stations, delays=[rng.choice(delays) for _ in stations])


def long_lines(rng: random.Random, overtaking: bool = False) -> Case:
    count = rng.choice([1, 1, 2, 3, 5] if overtaking else [2, 3, 5, 8, 12, 25, 50])
    model = replace(_exponential_line(rng, count, overtaking), at=rng.choice([None, count - 1]))
    load = rng.choice(LOADS[: -1 - (count > 10 or overtaking)])
    rate = load / max(station.service.mean / station.servers for station in model.stations)
    report = partial(formulas.jackson_report, model, rate)
    return Case(model, rate, wait=formulas.jackson_wait(model, rate), report=report)


def saturated_chain(rng: random.Random) -> Case:
    model = replace(_markov_model(rng, rng.random() < 0.4, rng.random() < 0.3), at=None)
    chain = markov.Saturated(model)
    return Case(model, cycle_time=chain.cycle_time, report=chain.report)


def card_loops(rng: random.Random) -> Case:
    count = rng.choice([3, 5, 8, 12, 25, 50])
    cards = rng.choice([2, count, min(4 * count, 60)])
    model = replace(_exponential_line(rng, count, rng.random() < 0.4), cards=cards)
    report = formulas.conwip_report(model)
    gamma = 1 / report["throughput", None].value
    return Case(model, cycle_time=Truth(gamma, 1e-15 * gamma), report=lambda: report)


def buffer_plans(rng: random.Random) -> Case:
    """Its reference is found for the plans that come out."""
    law = rng.choice([models.exponential, models.disguised, models.disguised, models.disguised])
    stations = [Station(law(_speed(rng))) for _ in range(rng.choice([3, 3, 4, 5]))]
    if len(stations) < 5 and rng.random() < 0.5:
        index, mttr = rng.randrange(len(stations)), rng.choice([4, 32])
        stations[index] = stations[index]._replace(
            mtbf=8 * mttr, repair=models.exponential(1 / mttr)
        )
    return Case(_line(stations, 0))


def markov_series(rng: random.Random) -> Case:
    """Its reference is found for the question that is asked."""
    stations = [_phase_station(rng, rng.random() < 0.15) for _ in range(rng.randint(1, 3))]
    return Case(_wired(rng, stations, [None, 0, 1, 3]))
