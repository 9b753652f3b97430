"""The points of a sweep, and names for them that do not depend on the rest of the grid."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product
from typing import Any

from expansions._output.table import Cell
from maxplus import LimitError, MaxPlusError
from maxplus._support import located, real_number
from networks import Law, Network, law
from networks._engine import Model, Recursion, as_fraction

MAX_POINTS = 100_000

_BREAKDOWNS = ("mtbf", "mttr")


@dataclass(frozen=True)
class Change:
    """One value of one axis: an option of `Network.replace`, for some elements or for all."""

    option: str
    place: str | tuple[str, ...] | None
    value: Law | float | None
    shown: Cell

    @property
    def heading(self) -> str:
        word = "service" if self.option == "services" else self.option
        place = "->".join(self.place) if isinstance(self.place, tuple) else self.place
        return word if place is None else f"{word}[{place}]"

    @cached_property
    def name(self) -> str:
        identity = self.value._identity() if isinstance(self.value, Law) else self.value
        return digest([self.heading, identity])

    def applied_to(self, network: Network) -> Network:
        change = self.value if self.place is None else {self.place: self.value}
        return network.replace(**{self.option: change})


@dataclass(frozen=True)
class Variant:
    """One network of the grid, as its changes to the model."""

    changes: tuple[Change, ...]
    name: str

    @property
    def settings(self) -> dict[str, Cell]:
        return {change.heading: change.shown for change in self.changes}

    def network(self, model: Model) -> Model:
        if not self.changes:
            return model
        assert isinstance(model, Network)
        breakdowns: dict[str, Any] = {}  # a station that never failed needs both at once
        for change in self.changes:
            if change.option not in _BREAKDOWNS:
                model = change.applied_to(model)
            elif change.place is None:
                breakdowns[change.option] = change.value
            else:
                breakdowns.setdefault(change.option, {})[change.place] = change.value
        return model.replace(**breakdowns) if breakdowns else model


def variants(model: Model, options: Mapping[str, Any], points_each: int) -> list[Variant]:
    """Every combination of the values of `options`. A value that no network can have is refused."""
    given = [
        (option, place, listed(option, values))
        for option, axes in options.items()
        if axes is not None
        for place, values in (axes.items() if isinstance(axes, Mapping) else [(None, axes)])
    ]
    size = points_each * math.prod(len(values) for _, _, values in given)
    if size > MAX_POINTS:
        raise LimitError(f"the grid has {size:,} points, past the limit of {MAX_POINTS:,}")
    axes = [_axis(model, *axis) for axis in given]
    headings = [axis[0].heading for axis in axes]
    for heading in headings:
        if headings.count(heading) > 1:
            raise MaxPlusError(f"{heading} is given twice")
    grid = [Variant(point, digest(sorted(c.name for c in point))) for point in product(*axes)]
    # Refuses an mtbf without an mttr, or the reverse, where the model does not supply the other.
    min(grid, key=lambda variant: sum(c.shown == math.inf for c in variant.changes)).network(model)
    return grid


def laws_in(grid: list[Variant], recursion: Recursion) -> list[Law]:
    """The laws that the grid tries, and those of the model that it leaves in place."""
    tried = [(c.place, c.value) for v in grid for c in v.changes if isinstance(c.value, Law)]
    replaced = {place for place, _ in tried}
    services = recursion.services.items()
    kept = [x for node, x in services if not replaced & {None, recursion.stations[node]}]
    return [*(x for _, x in tried), *kept, *filter(None, [recursion.arrivals])]


def listed(name: str, given: Any) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return [given]
    if getattr(given, "ndim", 1) == 0:
        return [given[()]]  # type: ignore[index]
    values = list(islice(given, MAX_POINTS + 1))
    if not values:
        raise MaxPlusError(f"{name}: give at least one value")
    if len(values) > MAX_POINTS:
        raise LimitError(f"{name}: the number of values is past the limit of {MAX_POINTS:,}")
    return values


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]


def model_digest(model: Model) -> str:
    """The same for equal models, in any process, and whatever file they came from."""
    graph = model.event_graph()
    events = [(name, service and service._identity()) for name, service in graph.events.items()]
    arcs = [(arc.tail, arc.head, arc.tokens, str(arc.delay)) for arc in graph.arcs]
    parts: list[object] = [sorted(part) for part in (events, arcs, graph.inputs, graph.outputs)]
    if graph.arrivals or graph.overtaking:  # other models keep the digest that their journals hold
        parts += [graph.arrivals and graph.arrivals._identity(), sorted(graph.overtaking)]
    return digest(parts)


def _axis(model: Model, option: str, place: Any, values: list[Any]) -> list[Change]:
    if not isinstance(model, Network):
        raise MaxPlusError(f"{option} can be varied in a Network, but not in an event graph")
    changes: dict[str, Change] = {}
    with located(option):
        if place is not None:
            many = isinstance(place, tuple)
            place = tuple(map(model._station, place)) if many else model._station(place)
        for value in values:
            change = _change(model, option, place, value)
            changes.setdefault(change.name, change)
    # Laws whose labels agree, such as two arrays of measured times, get numbers.
    counts = Counter(change.shown for change in changes.values())
    return [
        replace(change, shown=f"{change.shown} #{k}") if counts[change.shown] > 1 else change
        for k, change in enumerate(changes.values(), start=1)
    ]


def _change(model: Network, option: str, place: Any, value: Any) -> Change:
    if option == "services":
        service = law(value)
        constant = service.low == service.high
        change = Change(option, place, service, service.mean if constant else service._label())
        change.applied_to(model)
        return change
    if option == "mtbf" and (value is None or value == math.inf):
        return Change(option, place, None, math.inf)
    if option in _BREAKDOWNS:
        time = real_number(option, float(as_fraction(value)), above=0)
        return Change(option, place, time, time)
    if value is None and option != "buffers":
        raise MaxPlusError("None is not a number")
    Change(option, place, value, None).applied_to(model)  # refuses what is not a count
    unlimited = value is None or not math.isfinite(number := _number(value))
    count = None if unlimited else int(number)
    return Change(option, place, count, math.inf if count is None else count)


def _number(value: Any) -> float:
    try:
        return float(as_fraction(value))
    except MaxPlusError:  # the network took it, so it is a way to write "unlimited"
        return math.inf
