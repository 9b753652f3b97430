"""Units of time."""

import re

from maxplus import ModelError
from maxplus._support import folded, warn

SECOND = 10**9  # Durations are whole numbers of nanoseconds until they get their unit.
HOUR = 3600 * SECOND
DAY = 24 * HOUR

UNITS = {
    name: size
    for names, size in {
        "ns nanosecond nanoseconds": 1,
        "us μs microsecond microseconds": 10**3,
        "ms msec millisecond milliseconds": 10**6,
        "s sec secs second seconds": SECOND,
        "min m mins minute minutes": 60 * SECOND,
        "h hr hrs hour hours": HOUR,
        "d day days": DAY,
    }.items()
    for name in names.split()
}
UNIT_ADVICE = 'say what the model counts in with unit="s", "min", "h", "d" or "ms"'

# A unit ends a heading, as in "wait_ms" or "time (s)". A lone letter may be anything.
_LAST_WORD = re.compile(r"(?:^|[\W_])([^\W\d_]{2,})\W*$|[(\[]([smhd])[)\]]$|_(s)$")


def check_plain_numbers(heading: str, unit: str | None, place: str) -> None:
    """`unit` converts durations only, so it must not seem to have converted plain numbers."""
    if unit is None:
        return
    found = _LAST_WORD.search(folded(heading)[-100:])
    named = UNITS.get(found[found.lastindex or 0]) if found else None
    if named is None:
        warn(f'{place}: unit="{unit}" changes nothing, since these times are plain numbers')
    elif named != UNITS[unit]:
        raise ModelError(
            f'"{heading}" holds plain numbers, which unit="{unit}" does not convert; '
            "leave unit out to take them as they are"
        )
