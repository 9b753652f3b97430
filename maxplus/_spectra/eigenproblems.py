"""Spectral theory, for reducible matrices too. Entry [i, j] is an arc from j to i.

Means are Fractions for a matrix of Fractions or other Python objects, and floats otherwise.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from maxplus._entries.arrays import convert, epsilons, objects, present
from maxplus._entries.integer_scale import IntegerScale
from maxplus._entries.numbers import as_entry, entry_text, is_expression
from maxplus._graphs.arcs import graph_of, strong_components
from maxplus._graphs.cycles import CycleAnalysis
from maxplus._graphs.paths import highest_upstream, levelled, paths_from
from maxplus._support import EPSILON, MaxPlusError, Number
from maxplus._types.matrix import Matrix, MatrixLike
from maxplus._types.operands import Operands
from maxplus._types.scalar import Scalar

from .classes import CycleClasses, cyclicity_of, representatives
from .periodicity import transient_of

if TYPE_CHECKING:
    import networkx as nx


def eigenvalue(a: MatrixLike) -> float | Fraction:
    """The greatest λ with A ⊗ v = λ ⊗ v, which is the maximum cycle mean.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix, with ε as −inf. Entry [i, j] is an arc from j to i.

    Returns
    -------
    float or Fraction
        A Fraction for a matrix of Fractions, and ε if there is no cycle.

    Raises
    ------
    MaxPlusError
        If `a` is not square, or holds NaN, +inf or symbols.

    Examples
    --------
    >>> from maxplus import eigenvalue
    >>> eigenvalue([[2, 5], [3, 3]])
    4.0
    """
    operands, matrix = _read(a)
    return operands.number(CycleAnalysis(graph_of(matrix)).best_cycle()[0])


def cycle_times(a: MatrixLike) -> np.ndarray:
    """The limit of x(k) / k under x(k + 1) = A ⊗ x(k), from any finite start.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix, with ε as −inf. Entry [i, j] is an arc from j to i.

    Returns
    -------
    ndarray
        Entry i is the highest mean of a cycle that leads to i, or ε if none does.

    Raises
    ------
    MaxPlusError
        If `a` is not square, or holds NaN, +inf or symbols.

    Examples
    --------
    >>> import numpy as np
    >>> from maxplus import cycle_times
    >>> cycle_times([[1, -np.inf], [0, 3]])
    array([1., 3.])
    """
    operands, matrix = _read(a)
    graph = graph_of(matrix)
    analysis = CycleAnalysis(graph)
    means, levels = np.unique(analysis.ratios, return_inverse=True)
    return operands.number(means[highest_upstream(graph, analysis.parts, levels)])


def eigenvalues(a: MatrixLike) -> tuple[float | Fraction, ...]:
    """Every λ with A ⊗ v = λ ⊗ v for some v that is not all ε.

    A class is a strongly connected part of the graph. The eigenvalues are the cycle means of the
    classes that lead to no class of a higher mean, and ε if a column is all ε.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix, with ε as −inf. Entry [i, j] is an arc from j to i.

    Returns
    -------
    tuple of float or Fraction
        The eigenvalues, from the greatest down.

    Raises
    ------
    MaxPlusError
        If `a` is not square, or holds NaN, +inf or symbols.

    Examples
    --------
    >>> import numpy as np
    >>> from maxplus import eigenvalues
    >>> eigenvalues([[3, -np.inf], [0, 1]])
    (3.0, 1.0)
    """
    operands, matrix = _read(a)
    return tuple(map(operands.number, _eigenvalue_levels(CycleClasses(matrix))))


def eigenvectors(
    a: MatrixLike, *, eigenvalue: Number | Scalar | None = None
) -> Matrix | np.ndarray:
    """A basis of the vectors v with A ⊗ v = λ ⊗ v.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix, with ε as −inf. Entry [i, j] is an arc from j to i.
    eigenvalue : number, optional
        λ, one of the `eigenvalues`. By default it is the greatest.

    Returns
    -------
    ndarray or Matrix
        A column for each strongly connected part of the critical graph, which is 0 at that part's
        first node.

    Raises
    ------
    MaxPlusError
        If `eigenvalue` is not one, or `a` is not square, or holds NaN, +inf or symbols.

    Examples
    --------
    >>> from maxplus import eigenvectors
    >>> eigenvectors([[2, 5], [3, 3]])
    array([[ 0.],
           [-1.]])
    """
    operands, matrix = _read(a)
    classes = CycleClasses(matrix)
    level = _chosen_level(classes, operands, eigenvalue)
    graph, dtype = classes.graph, object if matrix.dtype == object else np.float64
    if level < 0:
        nodes = np.setdiff1d(np.arange(graph.size), graph.tails)
    else:
        wanted = classes.spectral() & (classes.levels == level)
        nodes = representatives(classes.critical.take(wanted[classes.critical.tails]))
    basis = epsilons((graph.size, len(nodes)), dtype)
    basis[nodes, np.arange(len(nodes))] = 0
    if level >= 0:
        basis = convert(_star_columns(classes, level, basis), dtype)
    return operands.result(basis)


def critical_graph(a: MatrixLike) -> "nx.DiGraph":
    """The graph of the arcs on the cycles of maximum mean.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix, with ε as −inf. Entry [i, j] is an arc from j to i.

    Returns
    -------
    networkx.DiGraph
        The edge j → i carries A[i, j] as its `weight`.

    Raises
    ------
    MaxPlusError
        If `a` is not square, or holds NaN, +inf or symbols.

    Examples
    --------
    >>> from maxplus import critical_graph
    >>> list(critical_graph([[2, 5], [3, 3]]).edges(data="weight"))
    [(0, 1, 3), (1, 0, 5)]
    """
    import networkx as nx

    operands, matrix = _read(a)
    arcs, graph = CycleClasses(matrix).top_critical(), nx.DiGraph()
    entries = graph_of(matrix)
    chosen = np.isin(entries.tails * arcs.size + entries.heads, arcs.tails * arcs.size + arcs.heads)
    entries = entries.take(chosen)
    entries = entries.take(np.argsort(entries.weights, kind="stable"))  # of repeats, the last stays
    graph.add_nodes_from(np.unique(arcs.tails).tolist())
    columns = entries.tails, entries.heads, operands.number(entries.weights)
    graph.add_weighted_edges_from(zip(*(column.tolist() for column in columns), strict=True))
    return graph


def critical_cycles(a: MatrixLike) -> Iterator[tuple[int, ...]]:
    """The simple cycles of maximum mean, one at a time, since there may be very many.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix, with ε as −inf. Entry [i, j] is an arc from j to i.

    Returns
    -------
    iterator of tuple of int
        The nodes of each cycle in order, from the least.

    Raises
    ------
    MaxPlusError
        If `a` is not square, or holds NaN, +inf or symbols.

    Examples
    --------
    >>> from maxplus import critical_cycles
    >>> list(critical_cycles([[2, 5], [3, 3]]))
    [(0, 1)]
    """
    import networkx as nx

    cycles = ((cycle, cycle.index(min(cycle))) for cycle in nx.simple_cycles(critical_graph(a)))
    return ((*cycle[first:], *cycle[:first]) for cycle, first in cycles)


def cyclicity(a: MatrixLike) -> int:
    """The period with which the powers of a matrix repeat in the end.

    For an irreducible matrix it is the least c with A^(k+c) = λ^c ⊗ A^k for all large k.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix, with ε as −inf. Entry [i, j] is an arc from j to i.

    Returns
    -------
    int
        The lcm, over the parts of the critical graph, of the gcd of their cycle lengths.

    Raises
    ------
    MaxPlusError
        If `a` is not square, or holds NaN, +inf or symbols.

    Examples
    --------
    >>> from maxplus import cyclicity
    >>> cyclicity([[2, 5], [3, 3]])
    2
    """
    return cyclicity_of(CycleClasses(_read(a)[1]).top_critical())


def transient(a: MatrixLike) -> int:
    """The least k from which the powers are periodic: A^(k+c) = λ^c ⊗ A^k, c the `cyclicity`.

    In a reducible matrix, c is the lcm of the cyclicities of the classes, and each entry gains
    its own fixed amount every c steps from k on; that amount may depend on k modulo c.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix, with ε as −inf. Entry [i, j] is an arc from j to i.

    Returns
    -------
    int
        The exponent k.

    Raises
    ------
    MaxPlusError
        If `a` is not square, or holds NaN, +inf or symbols.
    LimitError
        If the matrix or its period is past the size limit.

    Examples
    --------
    >>> from maxplus import transient
    >>> transient([[0, -10], [0, -1]])
    10
    """
    return transient_of(CycleClasses(_read(a)[1]))


def is_irreducible(a: MatrixLike) -> bool:
    """Whether every node of the matrix's graph leads to every other.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        A square matrix, with ε as −inf. Entry [i, j] is an arc from j to i.

    Returns
    -------
    bool
        True for any 1×1 matrix, and False for the empty one.

    Raises
    ------
    MaxPlusError
        If `a` is not square.

    Examples
    --------
    >>> import numpy as np
    >>> from maxplus import is_irreducible
    >>> is_irreducible([[1, -np.inf], [-np.inf, 1]])
    False
    """
    return len(np.unique(strong_components(graph_of(Operands(a=a).square())))) == 1


def _read(a: Any) -> tuple[Operands, Any]:
    operands = Operands(a=a)
    matrix = operands.square()
    operands.require_numbers("spectral theory")
    return operands, matrix


def _eigenvalue_levels(classes: CycleClasses) -> dict[Any, int]:
    """The eigenvalues in falling order, each with its level."""
    levels = np.unique(classes.levels[classes.spectral()])[::-1].tolist()
    found = {classes.number(classes.means[level]): level for level in levels}
    if len(np.unique(classes.graph.tails)) < classes.graph.size:
        found[EPSILON] = -1
    return found


def _chosen_level(classes: CycleClasses, operands: Operands, eigenvalue: Any) -> int:
    if eigenvalue is None:
        return len(classes.means) - 1
    found, given = _eigenvalue_levels(classes), as_entry("eigenvalue", eigenvalue)
    if not is_expression(given):
        wanted = operands.number(given)
        if wanted in found:
            return found[wanted]
        for value in sorted(found.keys() - {EPSILON}, key=lambda value: abs(value - wanted)):
            if abs(value - wanted) <= classes.rounding(found[value]):
                return found[value]
    listed = ", ".join(entry_text(operands.number(value), 0) for value in list(found)[:8])
    raise MaxPlusError(f"{given} is not an eigenvalue; this matrix has {listed or 'none'}")


def _star_columns(classes: CycleClasses, level: int, units: np.ndarray) -> np.ndarray:
    """(A − λ)* ⊗ units, where no class of a mean above λ is downstream of the units."""
    graph, mean = classes.graph, classes.means[level]
    graph = graph.take(classes.levels[graph.tails] <= level)
    if classes.scale is None:
        weights = graph.weights.astype(np.float64) - mean
        graph, potential = levelled(graph._replace(weights=weights), classes.analysis.bias)
        return paths_from(graph, units, potential)
    whole = graph.weights * mean.denominator - mean.numerator
    (weights,) = IntegerScale(whole, terms=graph.size).arrays
    columns = paths_from(graph._replace(weights=weights), convert(units, weights.dtype), None)
    kept, result = present(columns), epsilons(columns.shape, object)
    values = [classes.number(Fraction(int(x), mean.denominator)) for x in columns[kept].tolist()]
    result[kept] = objects(values, (len(values),))
    return result
