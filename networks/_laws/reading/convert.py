"""From whatever a user gives as a service time to a law."""

import datetime
import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from maxplus import ModelError
from networks._laws.base import Law
from networks._laws.exact import brief
from networks._laws.families.discrete import Discrete
from networks._laws.families.measured import samples
from networks._measured import Folder

from .parser import parse_law
from .scipy_import import from_scipy


def law(spec: Any) -> Law:
    """The service law that `spec` describes.

    Parameters
    ----------
    spec : number, str, mapping, array, scipy.stats distribution or Law
        A constant; the text of a model file, such as ``"gamma(mean=3, cv=0.5)"``; a mapping from
        value to probability; measured times; or a distribution that is never negative.

    Returns
    -------
    Law
        A built-in law where there is an equal one, and otherwise one that wraps `spec`.

    Raises
    ------
    ModelError
        If `spec` is not a law of nonnegative times, or holds durations and not plain numbers.
    LimitError
        If it is past a size limit.

    Examples
    --------
    >>> from networks import law
    >>> law("erlang(2, mean=3)").moment(2)
    13.5
    >>> print(law({3: 0.5, 5: 0.5}))
    discrete({3: 0.5, 5: 0.5})
    """
    if isinstance(spec, Law):
        return spec
    if isinstance(spec, str):
        return parse_law(spec, Folder())
    if isinstance(spec, numbers.Number | Decimal | datetime.timedelta):
        return Discrete.constant(spec)
    if isinstance(spec, Mapping):
        return Discrete._of(spec)
    if hasattr(spec, "support") and hasattr(spec, "cdf"):
        return from_scipy(spec)
    if getattr(spec, "shape", None) == ():
        return Discrete.constant(spec[()])
    if isinstance(spec, list | tuple | range) or hasattr(spec, "__array__"):
        return samples(spec)
    raise ModelError(
        f'{brief(spec)} is not a service law; give a number, text such as "uniform(2, 4)", '
        "a scipy.stats distribution or an array of measured times"
    )
