"""Service times that a user gives, by station or by task."""

import math
import numbers
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from maxplus import MaxPlusError
from maxplus._support import refuse_durations, suggestion

from .named_recursion import NamedRecursion, Task, int_if_whole


class GivenServices:
    """Checked times. A station maps to a number or to an array whose last axis is the job.

    A key `(station, job)` sets one task. A station with a constant service may be left out.
    """

    def __init__(self, named: NamedRecursion, given: Mapping[Any, Any]) -> None:
        if not hasattr(given, "items"):
            raise MaxPlusError(
                f"services must map station names to times, not be a {type(given).__name__}"
            )
        laws = {label: named.laws[event] for event, label in named.labels.items()}
        self.constants = {
            name: int_if_whole(law.low) for name, law in laws.items() if law.low == law.high
        }
        self.by_station: dict[str, Any] = {}
        self.by_task: dict[Task, Any] = {}
        for key, value in given.items():
            one_task = isinstance(key, tuple) and len(key) == 2
            station = str(key[0] if one_task else key)
            if station not in laws:
                raise MaxPlusError(f'services: no station "{station}"; {suggestion(station, laws)}')
            if not one_task:
                self.by_station[station] = _times(station, value)
            elif isinstance(key[1], numbers.Integral):
                self.by_task[Task(station, int(key[1]))] = _times(station, value)
            else:
                raise MaxPlusError(f"services: the job in {key!r} must be a whole number")

    def time(self, task: Task, position: int) -> Any:
        """A number or a float array; `position` is the task's place on the axis of jobs."""
        if task in self.by_task:
            times = self.by_task[task]
        elif task.station in self.by_station:
            times = self.by_station[task.station]
            if times.ndim:
                if times.shape[-1] <= position:
                    raise MaxPlusError(
                        f'station "{task.station}": job {task.job} needs a time, '
                        f"but only {times.shape[-1]} are given"
                    )
                times = times[..., position]
        elif task.station in self.constants:
            return self.constants[task.station]
        else:
            raise MaxPlusError(
                f'station "{task.station}": service is random; give a time for job {task.job}'
            )
        return times.astype(float, copy=False) if times.ndim else times.item()


def _times(station: str, value: Any) -> np.ndarray:
    refuse_durations(f'station "{station}": service times', value)
    try:
        times = np.asarray(value)
        if times.dtype == object:
            times = np.array([_number(entry) for entry in times.flat], object).reshape(times.shape)
        elif times.dtype.kind not in "iuf":
            raise TypeError
    except (TypeError, ValueError, OverflowError):
        raise MaxPlusError(
            f'station "{station}": service times must be a number or an array of numbers'
        ) from None
    with np.errstate(invalid="ignore"):
        good = np.asarray((times >= 0) & (times < math.inf))
    if not good.all():
        raise MaxPlusError(
            f'station "{station}": a service time must be finite and at least 0, '
            f"not {times[~good].flat[0]}"
        )
    return times


def _number(entry: Any) -> int | float | Fraction:
    if isinstance(entry, numbers.Rational | Decimal):
        return int_if_whole(Fraction(str(entry)))
    if isinstance(entry, numbers.Real):
        return float(entry)
    raise TypeError
