"""Running a linear system forwards, and backwards from due dates. Rows of times are jobs."""

from typing import Any

import numpy as np

from maxplus._entries.arrays import epsilons, negated, with_infinities
from maxplus._entries.integer_scale import IntegerScale
from maxplus._entries.numbers import entry_text
from maxplus._graphs.arcs import graph_of
from maxplus._graphs.interpreted import kernel_for, slowdown
from maxplus._products.arithmetic import product, transposed
from maxplus._support import MaxPlusError, kernel

_WORK_PER_CALL = 100_000_000  # between chances for Python to see an interrupt


def simulate(
    a: Any, b: Any, c: Any, inputs: np.ndarray, initial: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The states and outputs after each input."""
    states = _iterate(a, product(inputs, transposed(b)), initial)
    return states, product(states, transposed(c))


def latest_inputs(a: Any, b: Any, c: Any, due: np.ndarray, initial: np.ndarray) -> np.ndarray:
    """Residuation makes −u the output of the transposed system, run backwards on −due."""
    nothing = epsilons((a.shape[0],), a.dtype)
    dual = (transposed(a), transposed(c), transposed(b))
    backwards = simulate(*dual, negated(due)[::-1], nothing)[1]
    inputs = negated(backwards[::-1])

    dates = with_infinities(due)
    free = with_infinities(simulate(a, b, c, epsilons(inputs.shape, inputs.dtype), initial)[1])
    if (free > dates).any():
        job, output = np.argwhere(free > dates)[0]
        raise MaxPlusError(
            f"no input meets due[{job}, {output}] = {entry_text(dates.item(job, output))}: "
            f"the initial state alone gives {entry_text(free.item(job, output))}"
        )
    # Sums taken forwards may round above those taken backwards; then come in a hair earlier.
    while inputs.dtype.kind == "f":
        outputs = simulate(a, b, c, inputs, initial)[1]
        late = outputs > dates
        if not late.any():
            break
        inputs = np.where(
            np.isfinite(inputs),
            np.nextafter(inputs - (outputs[late] - dates[late]).max(), -np.inf),
            inputs,
        )
    return inputs


def _iterate(a: Any, forcing: np.ndarray, initial: np.ndarray) -> np.ndarray:
    """x(k + 1) = A ⊗ x(k) ⊕ forcing[k]."""
    graph = graph_of(a)
    integers = IntegerScale(graph.weights, forcing, initial, terms=len(forcing) + 1)
    weights, forcing, initial = integers.arrays
    states = np.vstack([initial, forcing]).copy(order="C")
    cost = (1 + len(weights)) * slowdown(weights.dtype)
    steps = 1 + _WORK_PER_CALL // cost
    tails, heads = np.ascontiguousarray(graph.tails), np.ascontiguousarray(graph.heads)
    for first in range(0, len(forcing), steps):
        kernel_for(_propagate, weights)(tails, heads, weights, states[first : first + steps + 1])
    return integers.restore(states[1:])


@kernel
def _propagate(
    tails: np.ndarray, heads: np.ndarray, weights: np.ndarray, states: np.ndarray
) -> None:
    for k in range(len(states) - 1):
        for arc in range(len(tails)):
            value = states[k, tails[arc]]
            if -np.inf < value < np.inf:  # a long integer cannot be added to an infinity
                value += weights[arc]
            if value > states[k + 1, heads[arc]]:
                states[k + 1, heads[arc]] = value
