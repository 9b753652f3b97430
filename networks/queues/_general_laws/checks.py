"""The general law of a queue, checked."""

import math

from maxplus import ModelError
from maxplus._support import keyword
from networks._laws import Law, law
from networks.queues._arguments import RATE_RANGE


def general_law(name: str, spec: object) -> Law:
    """The law that `spec` describes, if it is known in full and has a usable mean."""
    try:
        result = law(spec)
    except ModelError as error:
        raise ModelError(f"{keyword(name)}: {error}") from None
    if not result._is_known:
        raise ModelError(
            f"{keyword(name)}: {result} gives only a few facts, and this queue needs the full law"
        )
    least, most = RATE_RANGE
    if not least <= result.mean <= most:
        mean = f"mean {result.mean:g}" if math.isfinite(result.mean) else "no finite mean"
        raise ModelError(
            f"{keyword(name)}: {result!r} has {mean}; it must be between {least:g} and {most:g}"
        )
    return result
