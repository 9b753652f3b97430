"""Progress on stderr, for work that turns out to be long."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 2.0


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], object]]:
    """Yield a function to call with each amount of work done. `TQDM_DISABLE=1` silences it."""
    from tqdm import tqdm

    terminal = sys.stderr is not None and sys.stderr.isatty()
    with tqdm(
        desc=description,
        total=total,
        delay=QUIET_SECONDS,
        leave=False,
        mininterval=0.2 if terminal else QUIET_SECONDS,
        bar_format="{desc}: {percentage:3.0f}% |{bar:20}| {elapsed}"
        if total
        else "{desc}: {elapsed}",
    ) as bar:
        yield bar.update
