"""Whether a network that never runs out of jobs keeps a bounded stock."""

import networkx as nx

from maxplus import MaxPlusError, UnstableError
from maxplus._support import keyword
from networks._engine.recursion import Recursion
from networks._model.layout import Layout

from .parts import Part, contenders, endless_station, parts_of
from .slowest import ROUGH_TOLERANCE, bottleneck


def slowest_parts(recursion: Recursion) -> tuple[Part, ...]:
    """The part that sets the cycle time, and any that are as slow; simulates only if it must."""
    if (station := endless_station(recursion)) is not None:
        raise UnstableError(f'the service at station "{station}" has no finite mean')
    parts = contenders(recursion)
    if not parts[0].most:
        raise MaxPlusError("no station takes any time, so the capacity is infinite")
    return tuple(parts) if len(parts) == 1 else bottleneck(recursion, ROUGH_TOLERANCE).parts


def require_bounded_stock(network: Layout, recursion: Recursion) -> None:
    """Every first station must be held back by the slowest part, or run in step with it.

    Two equally slow parts drift apart like a random walk, unless nothing random can delay a job.
    """
    slowest = slowest_parts(recursion)
    names = dict(enumerate(recursion.stations[1:-1], start=1))
    inner = (arc for arc in recursion.arcs if arc.tail in names and arc.head in names)
    delays = nx.DiGraph((names[arc.tail], names[arc.head]) for arc in inner)  # who waits for whom
    starts = (part.stations[0] for part in slowest)
    held_by = [{name} | nx.descendants(delays, name) for name in starts]
    firsts = network.stations.keys() - {link.target for link in network.links}
    # Parts run in step if the longest services would leave the cycle time as it is.
    if firsts <= set().union(*held_by) and (
        len(slowest) == 1 or max(p.at_longest for p in parts_of(recursion)) == slowest[0].least
    ):
        return
    # Of equally slow parts, the last one has another that does not wait for it.
    part, held = min(zip(slowest, held_by, strict=True), key=lambda pair: len(pair[1]))
    link = next((x for x in network.links if x.target in held and x.source not in held), None)
    pace = "is no faster" if len(slowest) > 1 else "is slower"
    kind = "the part of the network around" if len(part.stations) > 1 else "station"
    slow = f'{kind} "{part.stations[0]}"'
    if link is None:
        first = min(firsts - held)
        where = f'after station "{first}", which nothing holds back: {slow} {pace}. Add a link'
    else:
        where = (
            f'on the link from "{link.source}" to "{link.target}": its buffer is unlimited, and '
            f"{slow} {pace} than what feeds it. Limit that buffer or the cards"
        )
    raise UnstableError(
        f"with material always at hand, stock grows without bound {where}, or give the demand as "
        f"{keyword('rate')} or {keyword('load')}"
    )
