"""Networks as plain data, which the library and the references each read in their own way."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

import networks


@dataclass(frozen=True)
class Time:
    """A law, as the library's `text` and in whichever forms the references can use."""

    text: str
    moments: tuple[float, float, float]
    atoms: tuple[tuple[int, Fraction], ...] = ()
    initial: tuple[float, ...] = ()  # with `generator`, a phase-type form
    generator: tuple[tuple[float, ...], ...] = ()

    @property
    def mean(self) -> float:
        return self.moments[0]


def discrete(chances: dict[int, Fraction]) -> Time:
    text = ", ".join(f"{value}: {chance}" for value, chance in chances.items())
    moments = tuple(float(sum(p * x**k for x, p in chances.items())) for k in (1, 2, 3))
    return Time(f"discrete({{{text}}})", moments, atoms=tuple(chances.items()))


def constant(value: int) -> Time:
    return replace(discrete({value: Fraction(1)}), text=str(value))


def phase_type(text: str, initial: list[float], generator: list[list[float]]) -> Time:
    """Rates and chances should be short binary fractions, which text and floats hold alike."""
    inverse = np.linalg.inv(-np.array(generator))
    powers = (math.factorial(k) * np.linalg.matrix_power(inverse, k) for k in (1, 2, 3))
    moments = tuple(float((initial @ power).sum()) for power in powers)
    return Time(text, moments, initial=tuple(initial), generator=tuple(map(tuple, generator)))


def exponential(rate: float) -> Time:
    return phase_type(f"exponential(rate={rate})", [1], [[-rate]])


def erlang(rate: float) -> Time:
    """Two phases, with the mean 1 / rate."""
    return phase_type(
        f"erlang(2, rate={2 * rate})", [1, 0], [[-2 * rate, 2 * rate], [0, -2 * rate]]
    )


def hyperexponential(fast: float, slow: float, chance: float) -> Time:
    text = f"hyperexponential({{{fast}: {1 - chance}, {slow}: {chance}}})"
    return phase_type(text, [1 - chance, chance], [[-fast, 0], [0, -slow]])


def disguised(rate: float) -> Time:
    """An exponential law under a name that makes the library simulate it."""
    return replace(exponential(rate), text=f"weibull(1, {1 / rate})")


def lognormal(mean: float, cv: float) -> Time:
    moments = tuple(mean**k * (1 + cv**2) ** (k * (k - 1) / 2) for k in (1, 2, 3))
    return Time(f"lognormal(mean={mean}, sd={mean * cv})", moments)


def uniform(low: float, high: float) -> Time:
    moments = tuple((high**k - low**k) / (k * (high - low)) for k in (2, 3, 4))
    return Time(f"uniform({low}, {high})", moments)


class Station(NamedTuple):
    service: Time
    servers: int = 1
    overtaking: bool = False
    mtbf: float | None = None
    repair: Time | None = None


class Link(NamedTuple):
    source: int
    target: int
    buffer: int | None = None
    blocking: str = "after"
    delay: int = 0


class Arc(NamedTuple):
    """Event `head` of job n follows event `tail` of job n − lag, by a delay or by a service."""

    head: int
    tail: int
    lag: int = 0
    delay: int = 0
    service: int = -1  # the station, if any


@dataclass(frozen=True)
class Model:
    """Links lead to later stations, and `cards` go round from the first station to the last."""

    stations: tuple[Station, ...]
    links: tuple[Link, ...] = ()
    cards: int | None = None
    arrivals: Time | None = None
    at: int | None = None

    @property
    def target(self) -> str | None:
        return None if self.at is None else f"s{self.at}"

    @property
    def firsts(self) -> list[int]:
        return sorted(set(range(len(self.stations))) - {link.target for link in self.links})

    def network(self) -> networks.Network:
        stations = {}
        for index, station in enumerate(self.stations):
            keys = stations[f"s{index}"] = {"service": station.service.text}
            keys["servers"] = station.servers
            if station.overtaking:
                keys["overtaking"] = True
            if station.repair:
                keys.update(mtbf=station.mtbf, repair=station.repair.text)
        links = [
            {"from": f"s{link.source}", "to": f"s{link.target}", "delay": link.delay}
            | ({} if link.buffer is None else {"buffer": link.buffer, "blocking": link.blocking})
            for link in self.links
        ]
        loop = {"from": "s0", "to": f"s{len(stations) - 1}", "cards": self.cards}
        arrivals = {"arrivals": self.arrivals.text} if self.arrivals else {}
        return networks.Network(stations, links, [loop] if self.cards else [], **arrivals)

    def arcs(self) -> list[Arc]:
        """By head. Event 2j is the start at station j, 2j + 1 the leaving, and the last the end."""
        count, arcs = len(self.stations), []
        for index, station in enumerate(self.stations):
            start, leave = 2 * index, 2 * index + 1
            arcs += [Arc(leave, start, service=index), Arc(start, leave, station.servers)]
            if station.servers > 1:
                arcs += [Arc(start, start, 1), Arc(leave, leave, 1)]
            if self.at is None and all(link.source != index for link in self.links):
                arcs.append(Arc(2 * count, leave))
        for source, target, buffer, blocking, delay in self.links:
            arcs.append(Arc(2 * target, 2 * source + 1, delay=delay))
            if buffer is not None:
                room = buffer + self.stations[target].servers
                arcs.append(Arc(2 * source + (blocking == "after"), 2 * target + 1, room))
        if self.cards:
            arcs.append(Arc(0, 2 * count - 1, self.cards))
        if self.at is not None:
            arcs.append(Arc(2 * count, 2 * self.at))
        return sorted(arcs)
