"""The caveat of every result that rests on measured times."""

import math
from collections.abc import Iterable

from maxplus._support import keyword, rounded, student_factor
from networks._laws import Law, Samples

_NAMED_SAMPLES = 4


def measured_places(laws: Iterable[tuple[str, Law]]) -> dict[tuple[Samples, int], str]:
    """Each set of data, as its law and its count, with the first of the places that read it."""
    places: dict[tuple[Samples, int], str] = {}
    for place, law in laws:
        for part in law._parts():
            if isinstance(part, Samples):
                places.setdefault((part, part._total), place)
    return places


def sample_caveat(laws: Iterable[tuple[str, Law]], *, included: bool = False) -> tuple[str, ...]:
    """One caveat, or none if nothing was measured. The least certain means come first."""
    found = [_described(place, times) for (times, _), place in measured_places(laws).items()]
    listed = [text for _, text in sorted(found, key=lambda entry: -entry[0])[:_NAMED_SAMPLES]]
    rest = f" and {len(found) - len(listed)} more" if len(found) > len(listed) else ""
    error = (
        "the interval includes the data's own error"
        if included
        else f"the error leaves out the data's own, which the bootstrap option of "
        f"{keyword('waiting_time()')} includes"
    )
    return (f"rests on a sample ({', '.join(listed)}{rest}); {error}",) if found else ()


def _described(place: str, times: Samples) -> tuple[float, str]:
    """The relative half-width of the mean's 95% interval, and the words for it."""
    count = times._total
    if count == 1:
        return math.inf, f"{place}: 1 measured time, which cannot show how uncertain the mean is"
    mean = times._float_mean
    variance = times._float_probabilities @ (times._float_values - mean) ** 2
    error = student_factor(count - 1) * math.sqrt(variance / (count - 1))
    shown = " ± ".join(rounded(mean, error))
    return error and error / mean, f"{place}: {count:,} measured times with mean {shown}"


def sample_line(laws: Iterable[tuple[str, Law]]) -> str:
    """What a plot's title adds if any of these laws was measured. Tables have the whole caveat."""
    return "\nRests on a sample, whose own error is left out" if measured_places(laws) else ""
