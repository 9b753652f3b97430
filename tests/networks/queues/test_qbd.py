import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from maxplus import LimitError, ModelError, UnstableError
from networks.queues import QBD
from tests.networks.queues.chains import assert_close, stationary


def with_diagonal(local, *others):
    local = local - np.diag(np.diag(local))
    return local - np.diag(sum(block.sum(axis=1) for block in (local, *others)))


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(1, 5), st.integers(1, 5), st.integers(0, 10**6))
def test_against_a_truncated_chain(size, boundary_size, seed):
    random = np.random.default_rng(seed)
    up, down = random.uniform(0, 1, (size, size)), random.uniform(1, 2, (size, size))
    local = with_diagonal(random.random((size, size)), up, down)
    rise = random.random((boundary_size, size))
    fall = random.dirichlet(np.ones(boundary_size), size) * down.sum(axis=1)[:, None]
    first = with_diagonal(random.random((boundary_size, boundary_size)), rise)

    def moves(state):
        level, phase = state
        steps = {0: first, 1: rise} if level == 0 else {0: local, 1: up, -1: down}
        steps |= {-1: fall} if level == 1 else {}
        for step, block in steps.items():
            for target, rate in enumerate(block[phase]):
                if rate > 0 and level + step < 200:
                    yield (level + step, target), rate

    states, law = stationary((0, 0), moves)
    chain = QBD(up, local, down, boundary_local=first, boundary_up=rise, boundary_down=fall)
    levels = [3, 0, 1, 3, 50]
    assert_close(chain.pmf(levels), np.bincount(states[:, 0], law)[levels], atol=1e-13)
    assert_close(chain.mean_level, law @ states[:, 0])
    for level in 0, 2:
        here = states[:, 0] == level
        assert_close(chain.level(level)[states[here, 1]], law[here])
    rate, passage = chain.rate_matrix, chain.passage_matrix
    assert_close(up + rate @ local + rate @ rate @ down, 0, atol=1e-13)
    assert_close(down + local @ passage + up @ passage @ passage, 0, atol=1e-13)


def erlang_service(load):
    """M/E2/1, whose phase is the stage of the present or next service."""
    blocks = load * np.eye(2), np.array([[-2 - load, 2], [0, -2 - load]]), [[0, 0], [2, 0]]
    return QBD(*blocks, boundary_local=[[-load]], boundary_up=[[load, 0]], boundary_down=[[0], [2]])


@pytest.mark.parametrize("load", [1e-9, 0.5, 0.999, 1 - 1e-6])
def test_pollaczek_khinchine(load):
    assert_close(erlang_service(load).mean_level, load + 0.75 * load**2 / (1 - load))
    assert_close(erlang_service(load).load, load)


@pytest.mark.parametrize("load", [1, 1.01])
def test_unstable(load):
    assert not erlang_service(load).is_stable
    with pytest.raises(UnstableError, match="must fall faster"):
        erlang_service(load).pmf(0)


def test_discrete_time_and_sparse_blocks():
    assert_close(QBD(sparse.csr_array([[0.2]]), 0.4, 0.4).pmf([0, 10]), [0.5, 0.5**11])


def test_phases_that_almost_never_meet():
    up = np.diag([1.0, 1, 3, 3])
    links = np.array([[0, 1, 0, 0], [1, 0, 1e-13, 0], [0, 3e-13, 0, 1], [0, 0, 1, 0]])
    chain = QBD(up, with_diagonal(links, up, 4 * np.eye(4)), 4 * np.eye(4))
    assert_close(chain.load, (0.75 * 1 + 0.25 * 3) / 4)
    assert_close(chain.mean_level, 0.75 / 3 + 0.25 * 3)


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        (([[1]], [[-2.9]], [[2]]), "row 0 of up"),
        (([[-1]], [[-1]], [[2]]), r"up\[0, 0\] is -1"),
        (([[1, 0]], [[-3]], [[2]]), "up must have shape"),
        (([[1]], [[np.nan]], [[2]]), r"local\[0, 0\] is nan"),
        (([[1]], [[-3]], [[2], [1, 1]]), "down must be a matrix"),
        ((np.eye(2), -3 * np.eye(2), 2 * np.eye(2)), "never reach each other"),
    ],
)
def test_bad_blocks(blocks, message):
    with pytest.raises(ModelError, match=message):
        QBD(*blocks).pmf(0)


def test_too_many_phases():
    identity = sparse.eye_array(100_000)
    with pytest.raises(LimitError, match="100,000 phases"):
        QBD(identity, -3 * identity, 2 * identity)
