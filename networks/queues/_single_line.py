"""What the queues with one waiting line share."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from maxplus import UnstableError
from maxplus._support import Floats, Integers

from ._arguments import at_counts
from ._times import TimeWithMoments

SATURATED = 1 - 1e-15  # a load of 1 may round to just below it, as 49 · (1/49) does


class SingleLine(ABC):
    """The means follow from the two random times by Little's law."""

    if TYPE_CHECKING:
        # A field in some queues and a property in others.
        @property
        def arrival_rate(self) -> float: ...

    @property
    @abstractmethod
    def load(self) -> float: ...

    @property
    @abstractmethod
    def wait(self) -> TimeWithMoments: ...

    @property
    @abstractmethod
    def response(self) -> TimeWithMoments: ...

    @property
    def is_stable(self) -> bool:
        """Whether `load` is below 1."""
        return self.load < SATURATED

    @property
    def mean_jobs(self) -> float:
        """The mean number of jobs in the system, those in service included."""
        return self._admitted_rate * self.mean_response

    @property
    def mean_queue_length(self) -> float:
        """The mean number of jobs waiting for service."""
        return self._admitted_rate * self.mean_wait

    @property
    def mean_wait(self) -> float:
        """The mean time from an admitted job's arrival to the start of its service."""
        return self.wait.mean()

    @property
    def mean_response(self) -> float:
        """The mean time from an admitted job's arrival to the end of its service."""
        return self.response.mean()

    def pmf(self, k: ArrayLike) -> Any:
        """The long-run share of time with k jobs, which Poisson arrivals find too.

        Parameters
        ----------
        k : int or array_like
            A number of jobs, those in service included.

        Returns
        -------
        float or ndarray
            The share, in the shape of `k`.

        Raises
        ------
        UnstableError
            If the queue is not stable.
        LimitError
            If `k` is above 20,000 in `MG1`.

        Examples
        --------
        >>> from networks.queues import MM1
        >>> MM1(1, 2).pmf([0, 1])
        array([0.5 , 0.25])
        """
        self._check_stable()
        return at_counts(self._pmf, k)

    @property
    def _admitted_rate(self) -> float:
        return self.arrival_rate

    @abstractmethod
    def _pmf(self, counts: Integers) -> Floats: ...

    @abstractmethod
    def _instability(self) -> str:
        """The condition that an unstable queue fails."""

    def _check_stable(self) -> None:
        if not self.is_stable:
            raise UnstableError(f"unstable: {self._instability()}")


class LossyLine(SingleLine):
    """A queue that may have a capacity, and then loses the arrivals that find it full."""

    capacity: int | None

    @property
    @abstractmethod
    def _found(self) -> Floats:
        """With a capacity K, the chances that an arrival finds 0 to K jobs."""

    @property
    def is_stable(self) -> bool:
        """Whether the capacity is finite or `load` is below 1."""
        return self.capacity is not None or super().is_stable

    @property
    def blocking_probability(self) -> float:
        """The share of arrivals that are lost; in M/M/c/c, Erlang's B formula."""
        self._check_stable()
        return float(self._found[-1]) if self.capacity else 0.0

    @property
    def throughput(self) -> float:
        """The rate of admitted jobs."""
        self._check_stable()
        return self.arrival_rate * (min(float(self._found[:-1].sum()), 1.0) if self.capacity else 1)

    @property
    def _admitted_rate(self) -> float:
        return self.throughput
