"""D_n, the longest path from the arrival of job −n to the target of job 0."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from maxplus import Expression, LimitError, MaxPlusError
from maxplus._support import (
    MOST_SHOWN_SYMBOLS,
    MOST_TERMS,
    Node,
    evaluated,
    keyword,
    listed_terms,
    maximum,
    number_text,
    ordered,
    shown_terms,
    total,
    whole_number,
)
from networks._model.event_graph import Model

from .graph import unrolled_graph
from .named_recursion import NamedRecursion, Task, int_if_whole, service_symbol
from .services import GivenServices
from .text import paths_text, recursion_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Path:
    """One chain of services and delays. Iterating over it gives its tasks.

    Attributes
    ----------
    tasks : tuple of Task
        The services, in order, as `(station, job)`.
    delay : Fraction
        The sum of the constant delays between them.
    """

    tasks: tuple[Task, ...]
    delay: Fraction = Fraction(0)

    def __iter__(self) -> Iterator[Task]:
        return iter(self.tasks)

    def __len__(self) -> int:
        return len(self.tasks)

    def __str__(self) -> str:
        delay = [number_text(self.delay, latex=False)] if self.delay or not self.tasks else []
        return " + ".join([*map(str, self.tasks), *delay])


class CriticalPaths:
    """D_n for one target, as `critical_paths` returns it.

    Attributes
    ----------
    n : int
        How many jobs come before job 0.
    at : str or None
        The target.
    expression : maxplus.Expression
        D_n in symbols such as `cut[-1]`, the service time of job −1 at `cut`.
    """

    def __init__(self, named: NamedRecursion, n: int, at: str | None) -> None:
        self.n = n
        self.at = at
        self._named = named
        self._tasks: dict[str, Task] = {}  # by the name of its symbol
        recursion = named.recursion
        delays = {id(arc): Expression(arc.delay)._node for arc in recursion.arcs}
        arrival = Expression(0)._node  # the one event that `unrolled` does not give
        times: dict[tuple[int, int], Node] = defaultdict(lambda: arrival)
        for node, job, arcs in named.unrolled(n):
            time = reduce(
                maximum, [total(times[arc.tail, job - arc.lag], delays[id(arc)]) for arc in arcs]
            )
            if node in recursion.services:
                task = Task(named.label(node), job)
                service = service_symbol(*task)._node
                self._tasks[service.data.name] = task
                time = total(time, service)
            times[node, job] = time
        self.expression = Expression(times[recursion.target, 0])

    @cached_property
    def paths(self) -> tuple[Path, ...]:
        """The paths that some services make the longest; a `LimitError` past 100,000.

        A path is dropped if another has all of its tasks and at least its delay.
        """
        try:
            terms = listed_terms(self._nodes)
        except LimitError:
            raise LimitError(
                f"listing the paths of D_{self.n} is past the limit of {MOST_TERMS:,} paths, or of "
                f"the work allowed for that many; lower {keyword('n')}. In Python, evaluate() and "
                "task_graph() need no list"
            ) from None
        return tuple(
            Path(tuple(self._tasks[symbol.name] for symbol, _ in factors), Fraction(delay))
            for factors, delay in terms
        )

    def evaluate(self, services: Mapping[Any, Any] | None = None) -> Any:
        """D_n for given service times, without listing paths.

        Parameters
        ----------
        services : mapping, optional
            A station maps to one time for all jobs, or to an array whose last axis is the jobs −n,
            …, 0. A key `(station, job)` sets one task. Constant services may be left out.

        Returns
        -------
        int, float, Fraction or ndarray
            Ints and Fractions stay exact. Further axes of the arrays broadcast, and give an array
            of floats.

        Raises
        ------
        MaxPlusError
            If a time is missing or negative, or an array has the wrong shape.

        Examples
        --------
        >>> from networks import critical_paths
        >>> import networks
        >>> paths = critical_paths(networks.tandem({"cut": "uniform(2, 4)", "pack": 3}), n=1)
        >>> paths.evaluate({"cut": [[2, 4], [2, 2]]})
        array([9., 8.])
        """
        given = GivenServices(self._named, {} if services is None else services)
        for station, times in given.by_station.items():
            if times.ndim and times.shape[-1] != self.n + 1:
                raise MaxPlusError(
                    f'station "{station}": the last axis must hold the {self.n + 1} jobs '
                    f"from {-self.n} to 0, but its length is {times.shape[-1]}"
                )
        for task in given.by_task:
            if not -self.n <= task.job <= 0:
                raise MaxPlusError(f"services: {task} is outside the jobs from {-self.n} to 0")
        shapes = {times.shape[:-1] for times in given.by_station.values()}
        shapes |= {times.shape for times in given.by_task.values()}
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            raise MaxPlusError(
                f"services: the batch shapes {sorted(shapes)} do not broadcast together"
            ) from None
        values = {name: given.time(task, task.job + self.n) for name, task in self._tasks.items()}
        length = evaluated(self._nodes, values)
        if shape:
            return np.broadcast_to(length, shape).astype(float)
        return int_if_whole(length) if isinstance(length, Fraction) else length

    def latex(self) -> str:
        r"""D_n as LaTeX.

        Returns
        -------
        str
            The printed form, for math mode; it needs amsmath.

        Examples
        --------
        >>> from networks import critical_paths
        >>> import networks
        >>> print(critical_paths(networks.tandem({"cut": 2}), n=0).latex())
        D_{0} = \sigma^{\text{cut}}_{0}
        """
        return self._text(latex=True)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the task graph, with the path that is critical at mean services marked.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new plot is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Examples
        --------
        >>> from networks import critical_paths
        >>> import networks
        >>> paths = critical_paths(networks.tandem({"cut": "uniform(2, 4)", "pack": 3}), n=1)
        >>> ax = paths.plot()
        """
        from networks._drawing.tasks import draw_task_graph

        return draw_task_graph(unrolled_graph(self._named, self.n, self.at), ax)

    def to_sympy(self) -> Any:
        """D_n in sympy, which must be installed.

        Returns
        -------
        sympy.Expr
            A `Max` of the paths, in symbols named like `cut[-1]`.

        Raises
        ------
        LimitError
            If the paths are too many to list.

        Examples
        --------
        >>> from networks import critical_paths
        >>> import networks
        >>> paths = critical_paths(networks.tandem({"cut": "uniform(2, 4)", "pack": 3}), n=1)
        >>> len(paths.to_sympy().args)
        2
        """
        return self.expression.to_sympy()

    def __str__(self) -> str:
        return self._text(latex=False)

    __repr__ = __str__

    def __reduce__(self) -> tuple[Any, ...]:
        return CriticalPaths, (self._named, self.n, self.at)

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    @cached_property
    def _nodes(self) -> list[Node]:
        return ordered(self.expression._node)

    def _text(self, latex: bool) -> str:
        terms = shown_terms(self._nodes) if len(self._tasks) <= MOST_SHOWN_SYMBOLS else None
        if terms is None:
            return recursion_text(self._named, self.n, latex)
        return paths_text(terms, self.n, latex)


def critical_paths(model: Model, n: int, at: str | None = None) -> CriticalPaths:
    """D_n, the longest path from the arrival of job −n to job 0's start at `at`, or to its exit.

    The stationary wait is the maximum over n of D_n − T_n, where T_n is the time between those two
    arrivals. For an `EventGraph` this is max(D_0, …, D_n).

    Parameters
    ----------
    model : Network or EventGraph
        The system.
    n : int
        How many jobs come before job 0.
    at : str, optional
        The target: the start of service at this station, or this event of an `EventGraph`. By
        default it is the job's exit.

    Returns
    -------
    CriticalPaths
        It prints as the paths that can be the longest or, if those are many, as the recursion that
        defines it.

    Raises
    ------
    ModelError
        If `at` is not known, or a station where jobs overtake can delay it.
    LimitError
        If the task graph would have more than 500,000 arcs.

    Examples
    --------
    >>> from networks import critical_paths
    >>> import networks
    >>> line = networks.Network({"cut": "uniform(2, 4)", "pack": 3}, [("cut", "pack")])
    >>> paths = critical_paths(line, n=1, at="pack")
    >>> paths
    D_1 = max(cut[-1] + pack[-1], cut[-1] + cut[0])
    >>> paths.evaluate({"cut": [2, 4]})
    6
    """
    n = whole_number("n", n)
    return CriticalPaths(NamedRecursion(model, at), n, at)
