"""The loop that runs once per event.

A running service holds a slot. The slots are the leaves of a tournament tree, whose root is the
service that ends next. Every start is set off by the service that has just ended, so only running
services need a critical path: each slot has a row of `paths`, with the time that each station has
contributed to the path that led there.

The kernels take their arrays one by one, since a tuple of them slows the loop by a few percent.
"""

import math
from typing import Any

import numpy as np

from maxplus._support import Floats, Integers, kernel
from networks._engine.sampling.draws import drawn_time, inlined, repair_time, split_mix

from .board import BATCH, NEVER

DONE, PAUSED, NEEDS_SLOTS, NEEDS_STAMPS = range(4)

_u = np.uintp  # an unsigned index spares numba's check for negative ones


@inlined
def _schedule(due: Integers, winners: Integers, slot: int, time: float) -> None:
    """Times are compared by their bits, with masks: a branch here could not be predicted."""
    key = np.float64(time).view(np.int64)
    place = len(due) // 2 + slot
    due[_u(place)] = key
    while place > 1:
        rival = _u(place ^ 1)
        lead = due[rival] - key
        beaten = lead >> 63
        key += lead & beaten
        slot ^= (slot ^ winners[rival]) & beaten
        place >>= 1
        due[_u(place)], winners[_u(place)] = key, slot


@inlined
def _draw_batch(node: Any, draws: Any, pieces: Floats, guides: Any, times: Floats) -> None:
    """Draws in a row overlap in the processor, which one draw for each start would not."""
    stream, law = np.uint64(node.stream), draws[node.law]
    for index in range(BATCH):
        stream, uniform = split_mix(stream)
        time = drawn_time(law, pieces, guides, uniform)
        if node.fails:
            stream, uniform = split_mix(stream)
            time += repair_time(draws[node.law + 1], pieces, guides, uniform, time)
        times[_u(node.law * BATCH + index)] = time
    node.stream, node.unused = np.int64(stream), BATCH


@inlined
def _start(node: Any, tally: Any, arcs: Any, clock: float) -> bool:
    """Take a token from each incoming arc, and tell whether the node must now wait for more."""
    missing, place = 0, node.first_in
    while place >= 0:
        arc = arcs[_u(place)]
        arc.tokens -= 1
        missing += arc.tokens == 0
        place = arc.next_in
    node.missing = missing
    tally.count += 1
    tally.times += clock
    return missing > 0


@inlined
def _watch(
    now: Any,
    node: Any,
    index: int,
    tally: Any,
    released: Any,
    stamps: Floats,
    log: Any,
    start: float,
    end: float,
) -> float:
    """What few starts need: count a release, write the log, and fetch the job's stamp."""
    if node.releases and tally.count > released.count:
        released.count += 1
        released.times += start
    if now.logged < len(log):
        entry = log[now.logged]
        entry.node, entry.cause, entry.start, entry.end = index, now.cause, start, end
        now.logged += 1
    if node.takes < 0:
        return 0.0
    return float(stamps[_u(node.takes), _u((tally.count - 1) & (stamps.shape[1] - 1))])


@inlined
def _finish(node: Any, nodes: Any, arcs: Any, ready: Integers, top: int) -> int:
    """Arcs are linked lists, since the compiler would unroll a counted loop, at a loss."""
    place = node.first_out
    while place >= 0:
        arc = arcs[_u(place)]
        arc.tokens += 1
        if arc.tokens == 1:
            head = nodes[_u(arc.head)]
            head.missing -= 1
            if head.missing == 0:
                ready[_u(top)] = arc.head
                top += 1
        place = arc.next_out
    return top


@kernel(_nrt=False)
def restart_clock(
    state: Any, tallies: Any, slots: Any, due: Integers, stamps: Floats, target: int
) -> None:
    """Add the time since the last restart to the integrals, and count time from now.

    A small clock keeps the digits that tell close events apart, however long the run.
    """
    now = state[0].clock
    count, times = tallies[2 * target].count, tallies[2 * target].times
    for tally in tallies:
        tally.area += (tally.count - count) * now - (tally.times - times)
        tally.times = 0.0
    for place in range(1, len(due)):
        due[place] = np.float64(np.int64(due[place]).view(np.float64) - now).view(np.int64)
    for slot in slots:
        slot.stamp -= now
    for queue in range(stamps.shape[0]):
        for place in range(stamps.shape[1]):
            stamps[queue, place] -= now
    state[0].elapsed += now
    state[0].clock = 0.0


@kernel(_nrt=False)
def empty(
    state: Any,
    nodes: Any,
    tallies: Any,
    arcs: Any,
    ready: Integers,
    slots: Any,
    due: Integers,
    winners: Integers,
) -> None:
    """Put the tokens where they start. The random numbers go on from where they are."""
    now = state[0]
    now.clock, now.top, now.spare, now.current, now.free = 0.0, 0, -1, 0, 0
    for tally in tallies:
        tally.count, tally.times = 0, 0.0
    for node in nodes:
        node.missing, node.latest = 0, -1
    for arc in arcs:
        arc.tokens = arc.lag
        nodes[arc.head].missing += arc.lag == 0
    for index in range(len(nodes)):
        node = nodes[index]
        ready[now.top] = index
        now.top += node.missing == 0 and node.first_in >= 0
    for slot in range(len(slots)):
        slots[slot].next = slot + 1
        winners[len(slots) + slot] = slot
    for place in range(len(due)):
        due[place] = NEVER
    for place in range(len(slots) - 1, 0, -1):
        winners[place] = winners[2 * place]


@kernel(_nrt=False)
def advance(
    state: Any,
    nodes: Any,
    tallies: Any,
    arcs: Any,
    ready: Integers,
    slots: Any,
    due: Integers,
    winners: Integers,
    times: Floats,
    paths: Floats,
    stamps: Floats,
    draws: Any,
    pieces: Floats,
    guides: Any,
    target: int,
    horizon: float,
    tagged: int,
    goal: int,
    steps: int,
    waits: Floats,
    log: Any,
) -> int:
    """Play until `goal` jobs have been counted, `steps` services have ended, or room runs out.

    The jobs counted are those that reach the target, and the last of `waits` are theirs. With a
    `tagged` job, only that one is counted, and the system is then emptied. A queue of `stamps`
    holds the arrival times of the jobs between one overtaking service and the next.
    """
    now = state[0]
    top, spare, current, free, clock = now.top, now.spare, now.current, now.free, now.clock
    arrived, left, released = tallies[1], tallies[2 * target], tallies[len(tallies) - 1]
    stamp_mask = stamps.shape[1] - 1
    outcome = DONE if now.jobs >= goal else PAUSED
    while outcome == PAUSED:
        if top == 0:  # nothing can start, so the next service ends
            steps -= 1
            if steps < 0:
                break
            if stamp_mask >= 0 and arrived.count - left.count >= stamp_mask:
                outcome = NEEDS_STAMPS
                break
            if spare >= 0:
                _schedule(due, winners, spare, math.inf)
                slots[_u(spare)].next, free = free, spare
            current = spare = winners[1]
            clock = np.int64(due[1]).view(np.float64)
            if clock > horizon:
                now.clock, clock = clock, 0.0
                restart_clock(state, tallies, slots, due, stamps, target)
            ended = slots[_u(current)]
            node, tally = nodes[_u(ended.node)], tallies[_u(2 * ended.node + 1)]
            if paths.shape[1]:
                paths[_u(current), _u(node.owner)] += ended.length
            node.latest = -1 if node.latest == current else node.latest
            if node.is_watched:
                now.cause = ended.entry
                if node.gives >= 0:
                    stamp = ended.stamp
                    if ended.node == 0:
                        stamp = clock if tagged < 0 or tally.count == tagged else math.nan
                    stamps[_u(node.gives), _u(tally.count & stamp_mask)] = stamp
            jobs = ended.jobs
            while True:
                tally.count += 1
                tally.times += clock
                top = _finish(node, nodes, arcs, ready, top)
                jobs -= 1
                if jobs == 0:
                    break
            if top == 0:
                continue

        index = ready[_u(top - 1)]
        node, tally = nodes[_u(index)], tallies[_u(2 * index)]
        if node.law < 0:
            top -= _start(node, tally, arcs, clock)
            stamp = 0.0
            if node.is_watched:
                stamp = _watch(now, node, index, tally, released, stamps, log, clock, clock)
            if index != target:
                top = _finish(node, nodes, arcs, ready, top)
            elif not math.isnan(stamp):
                now.jobs += 1
                if node.takes >= 0:
                    waits[len(waits) - 1 - (goal - now.jobs)] = clock - stamp
                if tagged >= 0:
                    empty(state, nodes, tallies, arcs, ready, slots, due, winners)
                    top, spare, current, free, clock = now.top, -1, 0, 0, 0.0
                if now.jobs >= goal:
                    outcome = DONE
            continue

        if spare < 0 and free == len(slots):
            outcome = NEEDS_SLOTS
            break
        top -= _start(node, tally, arcs, clock)
        if node.unused == 0:
            _draw_batch(node, draws, pieces, guides, times)
        length = times[_u((node.law + 1) * BATCH - node.unused)]
        node.unused -= 1
        node.surprise += length - node.mean
        if not paths.shape[1]:
            node.weighted += (length - node.mean) * (arrived.count - left.count)
        length *= node.scale
        end, stamp = clock + length, 0.0
        if node.is_watched:
            stamp = _watch(now, node, index, tally, released, stamps, log, clock, end)
        if node.latest >= 0:
            earlier = np.int64(due[_u(len(slots) + node.latest)]).view(np.float64)
            if earlier >= end:  # the job keeps its place behind the one before
                slots[_u(node.latest)].jobs += 1
                node.held += earlier - end
                continue
        slot, spare = spare, -1
        if slot < 0:
            slot, free = free, slots[_u(free)].next
            for owner in range(paths.shape[1]):
                paths[_u(slot), _u(owner)] = paths[_u(current), _u(owner)]
        begun = slots[_u(slot)]
        begun.node, begun.length, begun.jobs = index, length, 1
        if node.is_watched:
            begun.stamp, begun.entry = stamp, now.logged - 1
        node.latest = slot if node.keeps_order else -1
        _schedule(due, winners, slot, end)
    now.top, now.spare, now.current, now.free, now.clock = top, spare, current, free, clock
    return outcome
