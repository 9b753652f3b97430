"""Plain Markov chains, built state by state, to hold the formulas against."""

import json

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from tests import DATA

REFERENCE = json.loads((DATA / "queues.json").read_text())


def cases(model):
    return [(case["inputs"], case["outputs"]) for case in REFERENCE[model]]


def generator(start, moves):
    """The states reached from `start`, and their generator; `moves` yields (state, rate)."""
    states, index, entries = [start], {start: 0}, []
    for row, state in enumerate(states):
        for target, rate in moves(state):
            if target not in index:
                index[target] = len(states)
                states.append(target)
            entries += [(rate, row, index[target]), (-rate, row, row)]
    rates, rows, columns = zip(*entries, strict=True)
    return states, sparse.csr_array((rates, (rows, columns)), shape=(len(states),) * 2)


def stationary(start, moves):
    """The states as the rows of an array, and their stationary law."""
    states, rates = generator(start, moves)
    balance = rates.T.tocsc()
    law = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()))
    return np.array(states), law / law.sum()


def assert_close(found, expected, rtol=1e-9, atol=0.0):
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=atol)
