"""Linear systems x(k + 1) = A ⊗ x(k) ⊕ B ⊗ u(k), y(k) = C ⊗ x(k)."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from maxplus._entries.arrays import epsilons
from maxplus._entries.sparse import from_triples, to_dense, triples
from maxplus._graphs.arcs import graph_of
from maxplus._products.arithmetic import square_size
from maxplus._support import MaxPlusError, whole_number
from maxplus._types.matrix import Matrix, MatrixLike
from maxplus._types.operands import Operands

from .step_response import MAX_STEPS, StepResponse, step_response
from .trajectories import latest_inputs, simulate

if TYPE_CHECKING:
    import networkx as nx

MAX_FEEDBACK_TOKENS = 1_000_000


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The times from `LinearSystem.simulate`. Row k belongs to the job that came in at u(k).

    Attributes
    ----------
    states : ndarray
        Row k is x(k + 1).
    outputs : ndarray
        Row k is y(k + 1).

    Examples
    --------
    >>> from maxplus import LinearSystem
    >>> LinearSystem([[3]], [3], [1]).simulate([0]).outputs
    array([[4]])
    """

    states: np.ndarray
    outputs: np.ndarray


class LinearSystem:
    """The linear system x(k + 1) = A ⊗ x(k) ⊕ B ⊗ u(k), with the output y(k) = C ⊗ x(k).

    Job k comes in at time u(k) and goes out at y(k + 1). The three matrices are kept as the
    attributes `a`, `b` and `c`.

    Parameters
    ----------
    a : array_like, sparse matrix or Matrix
        The square matrix A, with ε as −inf.
    b : array_like, sparse matrix or Matrix
        B, with a column for each input. A flat list is one column.
    c : array_like, sparse matrix or Matrix
        C, with a row for each output. A flat list is one row.

    Raises
    ------
    MaxPlusError
        If the shapes do not fit together.

    Examples
    --------
    >>> from maxplus import LinearSystem
    >>> machine = LinearSystem([[3]], [3], [0])
    >>> machine.simulate([0, 1, 10]).outputs.ravel()
    array([ 3,  6, 13])
    """

    def __init__(self, a: MatrixLike, b: MatrixLike, c: MatrixLike) -> None:
        self.a, self.b, self.c = Matrix(a), Matrix(b), Matrix(c)
        if Matrix._read("c", c).ndim == 1:
            self.c = self.c.T
        size = square_size("a", self.a._data)
        if self.b.shape[0] != size or self.c.shape[1] != size:
            raise MaxPlusError(
                f"with {size} states, b needs {size} rows and c {size} columns, "
                f"not shapes {self.b.shape} and {self.c.shape}"
            )

    def simulate(self, inputs: MatrixLike, *, initial: MatrixLike | None = None) -> Trajectory:
        """Run the system on given input times.

        Parameters
        ----------
        inputs : array_like
            A row u(k) for each job. With one input, a flat list will do.
        initial : array_like, optional
            The state x(0). By default it is all ε: nothing has happened yet.

        Returns
        -------
        Trajectory
            The states and the outputs, with a row for each job.

        Raises
        ------
        MaxPlusError
            If a shape does not fit, or the system is symbolic.

        Examples
        --------
        >>> from maxplus import LinearSystem
        >>> LinearSystem([[3]], [3], [0]).simulate([0, 1], initial=[5]).outputs.ravel()
        array([ 8, 11])
        """
        data = self._with_times("inputs", inputs, self.b.shape[1], initial)
        return Trajectory(*map(Matrix._plain, simulate(*data)))

    def latest_inputs(self, due: MatrixLike, *, initial: MatrixLike | None = None) -> np.ndarray:
        """The latest input times with which every job meets its due dates.

        Parameters
        ----------
        due : array_like
            A row for each job, with a date for each output; +inf is no date. With one output, a
            flat list will do.
        initial : array_like, optional
            The state x(0). By default it is all ε: nothing has happened yet.

        Returns
        -------
        ndarray
            A row u(k) for each job.

        Raises
        ------
        MaxPlusError
            If a shape does not fit, or the initial state alone makes a job late.

        Examples
        --------
        >>> from maxplus import LinearSystem
        >>> LinearSystem([[3]], [3], [0]).latest_inputs([10, 11]).ravel()
        array([5, 8])
        """
        return Matrix._plain(latest_inputs(*self._with_times("due", due, self.c.shape[0], initial)))

    def step_response(
        self, *, input: int = 0, output: int = 0, max_steps: int = MAX_STEPS
    ) -> StepResponse:
        """When job n goes out if all come in at time 0: ⊕ over k ≤ n of C ⊗ A^k ⊗ B, exactly.

        Parameters
        ----------
        input, output : int, default 0
            The column of B and the row of C to use.
        max_steps : int, default 1,000,000
            The most terms that the transient and one period may have together.

        Returns
        -------
        StepResponse
            Every term, with the period and the cycle time.

        Raises
        ------
        MaxPlusError
            If C ⊗ B is ε. For the cycle time alone, use `eigenvalue(system.a)`.
        LimitError
            If the response is not shown to repeat within `max_steps`.

        Examples
        --------
        >>> from maxplus import LinearSystem
        >>> LinearSystem([[3]], [3], [0]).step_response()[9]
        Fraction(30, 1)
        """
        Operands(a=self.a, b=self.b, c=self.c).require_numbers("a step response")
        b = self.b[:, _port("input", input, self.b.shape[1])]
        c = self.c[_port("output", output, self.c.shape[0])]
        size = self.a.shape[0]
        inner, (entries, _, first), (_, exits, last) = (
            graph_of(self.a._data),
            *map(triples, (b._data, c._data)),
        )
        if not np.isin(entries, exits).any():
            raise MaxPlusError("the step response begins with ε, since C ⊗ B is ε")
        return step_response(
            [*inner.tails, *[size] * len(first), *exits],
            [*inner.heads, *entries, *[size + 1] * len(last)],
            [*inner.weights, *first, *last],
            [*inner.tokens, *[0] * (len(first) + len(last))],
            source=size,
            target=size + 1,
            max_steps=max_steps,
        )

    def series(self, other: "LinearSystem") -> "LinearSystem":
        """Each job goes through this system and then through `other`.

        Parameters
        ----------
        other : LinearSystem
            The second system, with an input for each output of this one.

        Returns
        -------
        LinearSystem
            The two in a row.

        Raises
        ------
        MaxPlusError
            If the outputs and the inputs differ in number.

        Examples
        --------
        >>> from maxplus import LinearSystem
        >>> line = LinearSystem([[3]], [3], [0]).series(LinearSystem([[4]], [4], [0]))
        >>> line.simulate([0, 0]).outputs.ravel()
        array([ 7, 11])
        """
        _match("series", self.c.shape[0], _system(other).b.shape[1])
        link = other.b @ self.c
        return LinearSystem(
            Matrix.block([[self.a, None], [link @ self.a, other.a]]),
            Matrix.block([[self.b], [link @ self.b]]),
            Matrix.block([[_blank(other.c, other.c.shape[0], self.a.shape[0]), other.c]]),
        )

    def parallel(self, other: "LinearSystem") -> "LinearSystem":
        """Each job goes through both systems at once, and out when both are done.

        Parameters
        ----------
        other : LinearSystem
            A system with as many inputs and outputs as this one.

        Returns
        -------
        LinearSystem
            The two side by side.

        Raises
        ------
        MaxPlusError
            If their inputs or outputs differ in number.

        Examples
        --------
        >>> from maxplus import LinearSystem
        >>> both = LinearSystem([[3]], [3], [0]).parallel(LinearSystem([[4]], [4], [0]))
        >>> both.simulate([0, 0]).outputs.ravel()
        array([4, 8])
        """
        ports = [(x.b.shape[1], x.c.shape[0]) for x in (self, _system(other))]
        if ports[0] != ports[1]:
            raise MaxPlusError(f"parallel: (inputs, outputs) are {ports[0]} and {ports[1]}")
        return LinearSystem(
            Matrix.block([[self.a, None], [None, other.a]]),
            Matrix.block([[self.b], [other.b]]),
            Matrix.block([[self.c, other.c]]),
        )

    def feedback(
        self, through: "LinearSystem | MatrixLike | None" = None, *, tokens: int = 1
    ) -> "LinearSystem":
        """Job k also waits to come in until job k − `tokens` has gone out and back.

        Parameters
        ----------
        through : LinearSystem, array_like or Matrix, optional
            The way back from the outputs to the inputs: a system, or a matrix of delays. By default
            it takes no time.
        tokens : int, default 1
            How many jobs may be in the loop at once, such as the number of pallets.

        Returns
        -------
        LinearSystem
            The system with its loop closed, and the same inputs and outputs.

        Raises
        ------
        MaxPlusError
            If the way back does not fit the outputs and inputs.

        Examples
        --------
        >>> from maxplus import LinearSystem
        >>> LinearSystem([[3]], [3], [0]).feedback([[5]]).simulate([0, 0]).outputs.ravel()
        array([ 3, 11])
        """
        tokens = whole_number("tokens", tokens, least=1, most=MAX_FEEDBACK_TOKENS)
        if through is None:
            loop = self
        elif isinstance(through, LinearSystem):
            loop = self.series(through)
        else:
            gain = Matrix(through)
            _match("feedback", self.c.shape[0], gain.shape[1])
            loop = LinearSystem(self.a, self.b, gain @ self.c)
        _match("feedback", loop.c.shape[0], self.b.shape[1])
        if tokens > 1:
            loop = loop.series(_delay_line(loop.c, tokens))
        hidden = _blank(self.c, self.c.shape[0], loop.a.shape[0] - self.a.shape[0])
        return LinearSystem(loop.a + loop.b @ loop.c, loop.b, Matrix.block([[self.c, hidden]]))

    def to_networkx(self) -> "nx.MultiDiGraph":
        """The system as a timed event graph.

        Returns
        -------
        networkx.MultiDiGraph
            The events are `u0`…, `x0`… and `y0`…, and the edges carry `delay` and `tokens`.

        Raises
        ------
        MaxPlusError
            If the system is symbolic.

        Examples
        --------
        >>> from maxplus import LinearSystem
        >>> LinearSystem([[3]], [3], [0]).to_networkx().edges["x0", "x0", 0]
        {'delay': 3, 'tokens': 1}
        """
        from .event_graphs import to_event_graph

        return to_event_graph(self.a, self.b, self.c)

    @classmethod
    def from_networkx(
        cls,
        graph: "nx.DiGraph",
        *,
        inputs: Iterable[Hashable] | None = None,
        outputs: Iterable[Hashable] | None = None,
    ) -> "LinearSystem":
        """The system of a timed event graph.

        A closed graph needs no inputs or outputs. Its cycle time is `eigenvalue(system.a)`.

        Parameters
        ----------
        graph : networkx.DiGraph or MultiDiGraph
            An edge makes job k's head wait for job k − `tokens`'s tail and then for `delay`. Both
            attributes default to 0.
        inputs, outputs : iterable of nodes, optional
            By default, the nodes whose attribute `input` or `output` is true.

        Returns
        -------
        LinearSystem
            Its state holds the events' latest times, and then as many earlier ones as the tokens
            need.

        Raises
        ------
        ModelError
            If a cycle holds no token, or a node or an attribute is not valid.

        Examples
        --------
        >>> from maxplus import LinearSystem
        >>> import maxplus, networkx
        >>> ring = networkx.DiGraph()
        >>> ring.add_edges_from([("a", "b", {"delay": 3}), ("b", "a", {"delay": 4})], tokens=1)
        >>> maxplus.eigenvalue(LinearSystem.from_networkx(ring).a)
        3.5
        """
        from .event_graphs import from_event_graph

        return cls(*from_event_graph(graph, inputs, outputs))

    def __repr__(self) -> str:
        (states, inputs), outputs = self.b.shape, self.c.shape[0]
        return f"<LinearSystem: states {states}, inputs {inputs}, outputs {outputs}>"

    def _with_times(self, name: str, given: Any, width: int, initial: Any) -> list[Any]:
        """A, B, C, the times as rows, and the initial state, all checked."""
        size = self.a.shape[0]
        system = Operands(a=self.a, b=self.b, c=self.c)
        system.require_numbers("a trajectory")
        start = epsilons((size,), self.a.dtype) if initial is None else initial
        operands = Operands(**{name: given, "initial": start, "a": self.a})
        operands.require_numbers("a trajectory", allow_top=True)
        times, state = map(to_dense, operands.data[:2])
        if times.ndim == 1 and (width == 1 or not times.size):
            times = times.reshape(len(times), width)
        if times.ndim != 2 or times.shape[1] != width:
            raise MaxPlusError(f"{name} needs a row of {width} for each job, not {times.shape}")
        if state.shape not in ((size,), (size, 1)):
            raise MaxPlusError(f"initial needs {size} entries, not shape {state.shape}")
        return [*system.data, times, state.ravel()]


def _system(other: Any) -> LinearSystem:
    if not isinstance(other, LinearSystem):
        raise MaxPlusError(f"expected a LinearSystem, not {type(other).__name__}")
    return other


def _match(place: str, outputs: int, inputs: int) -> None:
    if outputs != inputs:
        raise MaxPlusError(f"{place}: {outputs} outputs cannot feed {inputs} inputs")


def _port(name: str, index: object, count: int) -> int:
    number = whole_number(name, index)
    if number >= count:
        raise MaxPlusError(f"{name} is {number}, but they are numbered below {count}")
    return number


def _zeros_at(like: Matrix, rows: Any, columns: Any, shape: tuple[int, int]) -> Matrix:
    """0 at the given places and ε elsewhere, in the type and storage of `like`."""
    dtype = np.int64 if like.dtype == object else like.dtype
    data = from_triples(rows, columns, np.zeros(len(rows), dtype), shape)
    return Matrix._of(data if like.is_sparse else to_dense(data))


def _blank(like: Matrix, rows: int, columns: int) -> Matrix:
    return _zeros_at(like, np.arange(0), np.arange(0), (rows, columns))


def _delay_line(like: Matrix, length: int) -> LinearSystem:
    """Gives job k what came in for job k − length + 1, on as many lines as `like` has rows."""
    width = like.shape[0]
    size = width * length
    lines, older = np.arange(width), np.arange(width, size)
    return LinearSystem(
        _zeros_at(like, older, older - width, (size, size)),
        _zeros_at(like, lines, lines, (size, width)),
        _zeros_at(like, lines, lines + size - width, (width, size)),
    )
