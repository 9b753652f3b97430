"""The closures A* and A⁺, and the least solution of x = A ⊗ x ⊕ b."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numpy as np

from maxplus._entries.arrays import (
    MAX_ENTRIES,
    convert,
    finite,
    is_symbolic,
    is_whole,
    largest_magnitude,
    present,
)
from maxplus._entries.integer_scale import IntegerScale
from maxplus._entries.numbers import entry_text
from maxplus._entries.sparse import dense_of, is_dense, to_dense, to_sparse, values_of, with_values
from maxplus._graphs.arcs import Arcs, any_cycle, cycle_text, graph_of, reachable, strong_components
from maxplus._graphs.cycles import CycleAnalysis
from maxplus._graphs.paths import levelled, paths_from
from maxplus._products.arithmetic import add, check_factors, equal, identity_like, product
from maxplus._products.dense.closure import close
from maxplus._products.sparse import MAX_STORED
from maxplus._support import LimitError, MaxPlusError, Number
from maxplus._types.matrix import AnyMatrix, Matrix, MatrixLike, MinPlusMatrix
from maxplus._types.operands import Operands
from maxplus._types.scalar import Scalar

# The closure of a sparse matrix is quickest done dense up to this size, or once it is this full.
_DENSE_SIZE, _DENSE_SHARE = 1000, 0.01

Form = TypeVar("Form", Matrix, Scalar, np.ndarray)


@overload
def star(a: Form) -> Form: ...
@overload
def star(a: MatrixLike | Number) -> AnyMatrix | Number: ...
def star(a: MatrixLike | Scalar | Number) -> AnyMatrix | Scalar | Number:
    """A* = I ⊕ A ⊕ A² ⊕ …, whose entry [i, j] is the heaviest path from j to i.

    Parameters
    ----------
    a : array_like, sparse matrix, Matrix, Scalar or number
        A square matrix, with ε as −inf, or a single number, which counts as a 1×1 matrix.

    Returns
    -------
    ndarray, sparse matrix, Matrix, Scalar or number
        The closure, in the form that `a` has.

    Raises
    ------
    MaxPlusError
        If a cycle has positive weight, so that the sum has no finite value, or if a symbolic matrix
        has any cycle. The message names the cycle.
    LimitError
        If the result has too many entries.

    Examples
    --------
    >>> import numpy as np
    >>> from maxplus import Scalar, star
    >>> star([[-1, 2], [-3, -np.inf]])
    array([[ 0.,  2.],
           [-3.,  0.]])
    >>> star(Scalar(-2))
    Scalar(0)
    """
    return _closure(a, star_of)


@overload
def plus(a: Form) -> Form: ...
@overload
def plus(a: MatrixLike | Number) -> AnyMatrix | Number: ...
def plus(a: MatrixLike | Scalar | Number) -> AnyMatrix | Scalar | Number:
    """A⁺ = A ⊕ A² ⊕ …, the heaviest paths of at least one arc.

    Parameters
    ----------
    a : array_like, sparse matrix, Matrix, Scalar or number
        A square matrix, with ε as −inf, or a single number, which counts as a 1×1 matrix.

    Returns
    -------
    ndarray, sparse matrix, Matrix, Scalar or number
        The closure, in the form that `a` has.

    Raises
    ------
    MaxPlusError
        If a cycle has positive weight, so that the sum has no finite value, or if a symbolic matrix
        has any cycle. The message names the cycle.
    LimitError
        If the result has too many entries.

    Examples
    --------
    >>> import numpy as np
    >>> from maxplus import plus
    >>> plus([[-1, 2], [-3, -np.inf]])
    array([[-1.,  2.],
           [-3., -1.]])
    """
    return _closure(a, _plus_of)


def least_solution(a: MatrixLike, b: MatrixLike) -> Matrix | np.ndarray:
    """The least x with x = A ⊗ x ⊕ b, which is A* ⊗ b, as a dense vector or matrix.

    A* is not formed, so a large sparse A is fine, and so is a positive cycle that b does not reach.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix, with ε as −inf. Entry [i, j] is an arc from j to i.
    b : array_like, sparse matrix or Matrix
        A vector, or a matrix with one right-hand side in each column.

    Returns
    -------
    ndarray or Matrix
        x, with the shape of `b`. It is a `Matrix` if an argument is.

    Raises
    ------
    MaxPlusError
        If the shapes do not fit, or `b` reaches a cycle of positive weight.

    Examples
    --------
    >>> import numpy as np
    >>> from maxplus import least_solution
    >>> least_solution([[-np.inf, -np.inf], [4, -1]], [1, 2])
    array([1., 5.])
    """
    operands = Operands(a=a, b=b)
    matrix, right = operands.square(), to_dense(operands.data[1])
    check_factors(matrix, right)
    if right.ndim > 2:
        raise MaxPlusError(f"b must be a vector or a matrix, not of shape {right.shape}")
    if is_symbolic(values_of(matrix)) or is_symbolic(right):
        return operands.result(product(star_of(matrix), right))
    operands.require_numbers("x = A ⊗ x ⊕ b")
    graph, columns = graph_of(matrix), right if right.ndim == 2 else right[:, None]
    graph = graph.take(reachable(graph, present(columns).any(axis=1))[graph.tails])
    graph, potential = _without_positive_cycles(graph, operands.sign)
    integers = IntegerScale(graph.weights, columns, terms=graph.size + 1)
    weights, columns = integers.arrays
    solution = paths_from(graph._replace(weights=weights), columns, potential)
    return operands.result(integers.restore(solution).reshape(right.shape))


def _closure(a: Any, closure_of: Callable[[Any, int], Any]) -> Any:
    """A single number is closed as a 1×1 matrix."""
    if isinstance(a, Scalar):
        return _closure((Matrix if a._sign > 0 else MinPlusMatrix)([[a]]), closure_of)[0, 0]
    operands = Operands(a=a)
    if not operands.data[0].ndim:
        return _closure(Matrix([[a]]), closure_of).to_numpy().item()
    return operands.result(closure_of(operands.square(), operands.sign))


def star_of(data: Any, sign: int = 1) -> Any:
    closed = _plus_of(data, sign)
    if not is_dense(closed):
        return add(closed, identity_like(closed))
    np.fill_diagonal(closed, 0)
    return closed


def _plus_of(data: Any, sign: int) -> Any:
    size = data.shape[0]
    if not is_dense(data):
        if size <= _DENSE_SIZE:
            return to_sparse(_plus_of(to_dense(data), sign))
        return _plus_by_squaring(data, sign)
    if is_symbolic(data) and (cycle := any_cycle(graph_of(data))):
        raise MaxPlusError(
            "the closure of a symbolic matrix needs an acyclic graph, "
            f"but it has the cycle {cycle_text(cycle)}"
        )
    integers = IntegerScale(data, terms=4 * size)  # a block step joins up to four paths
    array = np.array(integers.arrays[0], order="C")
    if close(array):
        return integers.restore(array)
    graph, potential = _without_positive_cycles(graph_of(data), sign, force=True)
    array = dense_of(graph.heads, graph.tails, graph.weights, data.shape)
    close(array)
    return array - potential[:, None] + potential


def _plus_by_squaring(data: Any, sign: int) -> Any:
    graph, potential = _without_positive_cycles(graph_of(data), sign)
    if (np.bincount(strong_components(graph)) ** 2).sum() > MAX_STORED:
        raise LimitError(
            f"this closure is past the limit of {MAX_STORED:,} entries; "
            "least_solution gives single columns of it"
        )
    closed = with_values(data, graph.weights).copy()
    for _ in range(graph.size.bit_length()):
        if _DENSE_SHARE * graph.size**2 < closed.nnz and graph.size**2 <= MAX_ENTRIES:
            return to_sparse(_plus_of(to_dense(data), sign))
        closed, previous = add(closed, product(closed, closed)), closed
        if equal(closed, previous):
            break
    if potential is None:
        return closed
    graph = graph_of(closed)
    return with_values(closed, graph.weights - potential[graph.heads] + potential[graph.tails])


def _without_positive_cycles(graph: Arcs, sign: int, *, force: bool = False) -> tuple[Arcs, Any]:
    """Refuse a positive cycle. Where rounding could make one, give the `levelled` graph."""
    if not force and (graph.weights <= 0).all():
        return graph, None
    top = ~finite(graph.weights)
    if top.any() and (nodes := any_cycle(graph, through=top)):
        raise _divergence(nodes, np.inf, sign)
    exact = graph.weights.dtype.kind != "f"
    analysis = CycleAnalysis(
        graph._replace(weights=convert(graph.weights, object)) if exact else graph
    )
    mean, cycle = analysis.best_cycle()
    if not len(cycle):
        return graph, None
    rounding = 0 if exact or is_whole(graph.weights) else _rounding(graph.weights, cycle)
    if mean > rounding:
        raise _divergence(graph.tails[cycle], sum(graph.weights[cycle].tolist()), sign)
    if not force and (not rounding or mean < -rounding * graph.size or analysis.swamped()):
        return graph, None
    if analysis.swamped():
        raise MaxPlusError(
            f"the cycle {cycle_text(graph.tails[cycle])} has weight 0 up to rounding, which floats "
            "cannot settle beside such enormous entries; write ε as an infinity, or use Fractions"
        )
    return levelled(graph, analysis.bias)


def _rounding(weights: np.ndarray, cycle: np.ndarray) -> float:
    """The mean weight that rounding can give a cycle of weight 0, as in A − λ.

    Subtracting λ leaves errors on the scale of the matrix before the subtraction. Where the entries
    were near λ, that scale shows only in their last bits being 0. A few enormous entries, or round
    ones, must not excuse a real cycle, though, so the scale is capped by the cycle's own.
    """
    precision, own = float(np.finfo(weights.dtype).eps), largest_magnitude(weights[cycle])
    grain = min((_last_bit(weight) for weight in weights[cycle].tolist() if weight), default=0)
    scale = max(largest_magnitude(weights), grain / precision)
    return 4 * precision * min(scale, own * precision**-0.25)


def _last_bit(weight: float) -> float:
    """The largest power of two that divides `weight`."""
    numerator, denominator = weight.as_integer_ratio()
    return (numerator & -numerator) / denominator


def _divergence(cycle: Any, weight: Any, sign: int) -> MaxPlusError:
    return MaxPlusError(
        f"the closure is not finite: the cycle {cycle_text(cycle)} has "
        f"{'positive' if sign > 0 else 'negative'} weight {entry_text(sign * weight, 0)}"
    )
