"""The digits of a value that its error supports."""

import math

_MOST_DIGITS = 10
_UNSURE_DIGITS = 6


def rounded(value: float, error: float) -> tuple[str, str]:
    """Text for a value and its error: two digits of the error, rounded up, and the value to match.

    A value never gets more than ten digits; the error shown then covers that rounding.
    """
    if not math.isfinite(value):
        return str(value), "0"
    if not math.isfinite(error):
        return f"{value:.{_UNSURE_DIGITS}g}", "?"
    if error == 0:
        return f"{value:.{_MOST_DIGITS + 2}g}", "0"
    size = math.floor(math.log10(max(abs(value), error)))
    last = max(math.floor(math.log10(error)) - 1, size - _MOST_DIGITS + 1, -300)
    units = max(1, math.ceil(error / 10.0**last - 1e-9))
    shown = units * 10.0**last
    if last > 0 and size < 6:
        return f"{round(value, -last) + 0.0:.0f}", f"{shown:.0f}"
    if size < -4 or size > 9 or last > 0:
        is_lost = abs(value) < 10.0**last / 2
        return "0" if is_lost else f"{value:.{max(size - last, 0)}e}", f"{shown:.2g}"
    return f"{value:.{-last}f}", f"{shown:.{-last}f}" if last >= -6 else f"{shown:.2g}"
