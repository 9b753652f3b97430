"""What the queues with one waiting line share."""

from abc import ABC, abstractmethod

from ._times import TimeWithMoments

SATURATED = 1 - 1e-15  # a load of 1 may round to just below it, as 49 · (1/49) does


class SingleLine(ABC):
    """The means follow from the two random times by Little's law."""

    @property
    @abstractmethod
    def wait(self) -> TimeWithMoments: ...

    @property
    @abstractmethod
    def response(self) -> TimeWithMoments: ...

    @property
    @abstractmethod
    def _admitted_rate(self) -> float: ...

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
