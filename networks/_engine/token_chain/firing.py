"""The jitted search for the states and moves of a token chain; `rules` describes a state.

The kernels allocate nothing, so they are compiled without reference counts, which would take more
time than the search itself. Each returns OK, FULL, or the node whose window is too narrow.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxplus._support import kernel

from .rules import CERTAIN, DONE, IDLE, STARTING, Rules, Table

OK, FULL = 0, -1


class RowSet(NamedTuple):
    """Distinct rows, numbered as they come."""

    rows: Table
    places: Table  # a hash table of row numbers plus 1
    size: Table


class Edges(NamedTuple):
    """The moves from state s are those from `firsts[s]` to `firsts[s + 1]`."""

    firsts: Table
    heads: Table
    weights: Table


class StateSearch(NamedTuple):
    states: RowSet
    products: RowSet  # (an earlier weight, a weight of the rules or minus a whole number)
    row: Table  # the rest is working space
    pair: Table
    stack: Table
    stacked: Table
    choices: Table  # (slot, node, start)


def row_set(most: int, width: int) -> RowSet:
    """Memory that is never touched costs nothing, so all of it is reserved at once."""
    places = np.zeros(1 << (3 * most // 2).bit_length(), np.int32)
    return RowSet(np.empty((most, width), np.int32), places, np.zeros(1, np.int32))


@kernel(_nrt=False)
def add_first_state(rules: Rules, search: StateSearch) -> int:
    """Let `search.row` settle, and start each service in its first possible phase."""
    row = search.row
    for node in range(len(rules.overtakes)):
        narrow = _settle(rules, search, node)
        if narrow:
            return narrow
    for node in range(len(rules.overtakes)):
        for slot in range(rules.first_slot[node], rules.first_slot[node + 1]):
            if row[slot] == STARTING:
                row[slot] = rules.starts[rules.first_start[node], 0]
    _normalise(rules, row)
    return min(_number(search.states, row), OK)


@kernel(_nrt=False)
def add_service_moves(
    rules: Rules, search: StateSearch, edges: Edges, first: int, last: int
) -> int:
    """For the states from `first` to `last`, as far as they have been found by then."""
    row = search.row
    for state in range(first, last):
        if state == search.states.size[0]:
            break
        edges.firsts[state + 1] = edges.firsts[state]
        source = search.states.rows[state]
        for node in range(len(rules.overtakes)):
            start, end = rules.first_slot[node], rules.first_slot[node + 1]
            alike = 0
            for slot in range(start, end):
                phase, alike = source[slot], alike + 1
                if rules.overtakes[node] and slot + 1 < end and source[slot + 1] == phase:
                    continue
                copies, alike = alike, 0
                if phase <= IDLE:
                    continue
                for move in range(rules.first_move[phase], rules.first_move[phase + 1]):
                    _copy(source, row)
                    row[slot] = rules.moves[move, 0]
                    if row[slot] == DONE:
                        if rules.overtakes[node]:  # it counts as the first of those under way
                            row[slot] = row[start]
                            row[start] = DONE
                        _pass_done(rules, row, node)
                        narrow = _settle(rules, search, node)
                        if narrow:
                            return narrow
                    weight = rules.moves[move, 1]
                    if copies > 1:
                        weight = _times(search, weight, -copies)
                    if _add_outcomes(rules, search, edges, state, weight):
                        return FULL
    return OK


@kernel(_nrt=False)
def add_arrivals(
    rules: Rules, search: StateSearch, edges: Edges, first: int, admitted: NDArray[np.bool_]
) -> int:
    """For those of the states from `first` on that are `admitted`. The anchor is the arrival."""
    for state in range(first, first + len(admitted)):
        edges.firsts[state + 1] = edges.firsts[state]
        if admitted[state - first]:
            _copy(search.states.rows[state], search.row)
            search.row[0] += 1
            narrow = _settle(rules, search, rules.anchor)
            if narrow:
                return narrow
            if _add_outcomes(rules, search, edges, state, CERTAIN):
                return FULL
    return OK


@kernel(_nrt=False)
def _settle(rules: Rules, search: StateSearch, changed: int) -> int:
    """Start whatever can start now that a node has done a job, and fire what takes no time."""
    row, stack, stacked = search.row, search.stack, search.stacked
    stack[0], height = changed, 1
    while height:
        height -= 1
        tail = stack[height]
        stacked[tail] = False
        for output in range(rules.first_output[tail], rules.first_output[tail + 1]):
            node = rules.outputs[output, 0]
            start = rules.first_slot[node]
            width = rules.first_slot[node + 1] - start
            is_timed = rules.first_start[node] < rules.first_start[node + 1]
            place = 0
            while True:
                if place < width and row[start + place] != IDLE:
                    place += 1
                    continue
                ready, later = _inputs_done(rules, row, node, row[node] + place)
                if not ready:
                    if not later or rules.overtakes[node]:
                        break
                    place += 1
                    continue
                if place >= width and (place or is_timed):
                    return node
                if is_timed:
                    row[start + place] = STARTING
                    continue
                if width:
                    row[start + place] = DONE
                    _pass_done(rules, row, node)
                else:
                    row[node] += 1
                if not stacked[node]:
                    stack[height], stacked[node], height = node, True, height + 1
    return OK


@kernel(_nrt=False, forceinline=True)
def _inputs_done(rules: Rules, row: Table, node: int, job: int) -> tuple[bool, bool]:
    """Whether the node's inputs allow this job, and whether they might allow a later one."""
    ready = True
    for arc in range(rules.first_input[node], rules.first_input[node + 1]):
        tail = rules.inputs[arc, 0]
        place = job - rules.inputs[arc, 1] - row[tail]
        if place >= 0:
            slot, end = rules.first_slot[tail] + place, rules.first_slot[tail + 1]
            if slot >= end or row[slot] != DONE:
                if slot + 1 >= end:
                    return False, False
                ready = False
    return ready, True


@kernel(_nrt=False, forceinline=True)
def _pass_done(rules: Rules, row: Table, node: int) -> None:
    """Move the window past the jobs at its front that are done."""
    start, end = rules.first_slot[node], rules.first_slot[node + 1]
    while row[start] == DONE:
        for slot in range(start, end - 1):
            row[slot] = row[slot + 1]
        row[end - 1] = IDLE
        row[node] += 1


@kernel(_nrt=False)
def _add_outcomes(rules: Rules, search: StateSearch, edges: Edges, state: int, weight: int) -> int:
    """An edge for each way in which the starting services can choose their phases."""
    row, choices, starting = search.row, search.choices, 0
    for node in range(len(rules.overtakes)):
        for slot in range(rules.first_slot[node], rules.first_slot[node + 1]):
            if row[slot] == STARTING:
                choices[starting, 0], choices[starting, 1] = slot, node
                choices[starting, 2] = rules.first_start[node]
                starting += 1
    outcome = search.states.rows[-1]
    while True:
        _copy(row, outcome)
        product = weight
        for choice in range(starting):
            outcome[choices[choice, 0]] = rules.starts[choices[choice, 2], 0]
            chance = rules.starts[choices[choice, 2], 1]
            if chance:
                product = _times(search, product, chance)
        _normalise(rules, outcome)
        head, edge = _number(search.states, outcome), edges.firsts[state + 1]
        if head == FULL or product == FULL or edge == len(edges.heads):
            return FULL
        edges.heads[edge], edges.weights[edge], edges.firsts[state + 1] = head, product, edge + 1
        for choice in range(starting + 1):  # count on, as an odometer does
            if choice == starting:
                return OK
            node = choices[choice, 1]
            choices[choice, 2] += 1
            if choices[choice, 2] < rules.first_start[node + 1]:
                break
            choices[choice, 2] = rules.first_start[node]


@kernel(_nrt=False, forceinline=True)
def _normalise(rules: Rules, row: Table) -> None:
    origin = row[rules.anchor]
    for node in range(len(rules.overtakes)):
        row[node] -= origin
        if rules.overtakes[node]:
            start = rules.first_slot[node]
            for last in range(start + 1, rules.first_slot[node + 1]):
                slot = last
                while slot > start and row[slot] > row[slot - 1]:
                    row[slot], row[slot - 1] = row[slot - 1], row[slot]
                    slot -= 1
    row[0] = 0


@kernel(_nrt=False, forceinline=True)
def _times(search: StateSearch, product: int, factor: int) -> int:
    search.pair[0], search.pair[1] = product, factor
    return FULL if product == FULL else _number(search.products, search.pair)


@kernel(_nrt=False)
def _number(found: RowSet, row: Table) -> int:
    """The number of a row, which is added if it is new. The set's last row is working space."""
    code = np.uint64(0)
    for column in range(len(row)):
        code = (code + np.uint64(row[column])) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(32)
    mask = len(found.places) - 1
    place = np.int64(code >> np.uint64(1)) & mask
    while found.places[place]:
        number, difference = found.places[place] - 1, 0
        for column in range(len(row)):
            difference |= row[column] ^ found.rows[number, column]
        if not difference:
            return number
        place = (place + 1) & mask
    number = found.size[0]
    if number == len(found.rows) - 1:
        return FULL
    _copy(row, found.rows[number])
    found.places[place] = found.size[0] = number + 1
    return number


@kernel(_nrt=False, forceinline=True)
def _copy(source: Table, row: Table) -> None:
    for column in range(len(row)):
        row[column] = source[column]
