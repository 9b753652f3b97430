"""Totals and means among measured times, where each would pass for one more time.

No single sign is enough, since a real row can have an odd label or happen to equal the mean. So a
few rows at either end are scored on two counts: how their labels and their place set them apart,
and how unlikely it is that chance made their values equal statistics of the other rows.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from maxplus._support import Floats, folded, in_words

from .column_layout import is_number

WARNING, REFUSAL = 3, 4  # the scores from which each follows

_LONGEST_BLOCK, _LONGEST_PLAIN_BLOCK = 30, 5  # with and without a label or a gap to show it
_CHANCES = (1, 0.02, 1e-4, 1e-6)  # A point for each that the chance of a coincidence is not above.
_LAST_GROUPS = 6
_SUMS = ("sum", "mean")
_MOMENTS = (*_SUMS, "standard deviation", "population's standard deviation", "variance")
_MOST_CORRELATION = 0.9  # of ranks; beyond it, another column may be the same times in other units

# Words are needed only where labels are all different, and a mean or an extreme looks like data.
_WORDS = (
    r"(sub)?totals?|mean|average|avg|median|minimum|maximum|percentile|mittelwert|moyenne|평균|平均"
)
_PERCENTILE = re.compile(r"(?i)[pq] ?(?:50|75|90|95|99|99\.?9+)|(?:25|50|75|90|95|99) ?%")
_WHOLE_WORD = re.compile(rf"(grand )?({_WORDS})( ?[(\[].*[)\]])?[.:]?")
_ANY_WORD = re.compile(rf"\b({_WORDS})\b")
_EXTREME = re.compile(r"\b(min|max)\b")  # also a unit and a first name


class Summary(NamedTuple):
    score: int
    position: int  # among the times
    sign: str


class _Match(NamedTuple):
    row: int
    name: str  # of the statistic that its value equals
    chance: float  # that this is a coincidence
    is_exact: bool
    is_unusual: bool  # as a time: far above the others, or with more decimals


class _Labels:
    """One of the other columns, in the rows that were kept."""

    def __init__(self, cells: dict[int, str]) -> None:
        self.cells = cells
        self.shapes = {position: _shape(cell) for position, cell in cells.items()}
        # P95 is a part if there is a P94.
        others = {self.shapes[at] for at, cell in cells.items() if not _PERCENTILE.fullmatch(cell)}
        self.shapes = {at: s if s in others else "percentile" for at, s in self.shapes.items()}
        self.counts = Counter(self.shapes.values())

    def score(self, block: range) -> tuple[int, bool]:
        """How these rows stand out, and whether that is by words where the others have numbers."""
        own = Counter(self.shapes[position] for position in block)
        if any(count < self.counts[shape] for shape, count in own.items() if shape):
            return 0, False
        others = self.counts - own
        size, words = others.total(), [shape for shape in own if shape]
        if not words:
            return int(size > 2 and "" not in others and not self.is_measured(block)), False
        if any(own[shape] > 1 and not _ANY_WORD.search(shape) for shape in words):
            return 0, False  # another kind of row, such as the next day's
        first = self.shapes[block[0]]
        named = 3 if _WHOLE_WORD.fullmatch(first) else 2 * bool(_ANY_WORD.search(first))
        numbered = sum(count for shape, count in others.items() if "9" in shape) >= 0.9 * size
        alike = max(others.values(), default=0) >= 0.9 * size
        if numbered and size > 1 and all(_is_words(w) and (alike or "9" not in w) for w in words):
            return 2 + (named or 2 * bool(_EXTREME.search(first))), True
        settled = size > 2 and sum(count == 1 for count in others.values()) <= 0.1 * size
        return named or int(settled), False

    def is_own_text(self, position: int) -> bool:
        return _is_words(self.shapes[position]) and self.counts[self.shapes[position]] == 1

    def is_measured(self, block: range = range(0)) -> bool:
        """Numbers that do not count upwards are more times, whose column may just be shorter."""
        cells = [cell for position, cell in self.cells.items() if position not in block]
        return all(map(is_number, cells)) and not all(
            a.isdecimal() and b.isdecimal() and int(a) < int(b) for a, b in pairwise(cells)
        )

    def odd_runs(self, positions: range) -> list[list[int]]:
        """The runs of rows that are not of the usual kind: empty, numbered, a summary or text."""
        kinds = {s: (not s, "9" in s, bool(_ANY_WORD.search(s))) for s in self.counts}
        usual = Counter(kinds[shape] for shape in self.shapes.values()).most_common(1)[0][0]
        runs = groupby(positions, lambda position: kinds[self.shapes[position]] != usual)
        return [list(run) for is_odd, run in runs if is_odd]


@lru_cache(maxsize=4096)
def _shape(cell: str) -> str:
    return "9" if is_number(cell) else re.sub(r"\d+", "9", folded(cell[:100]))


def _is_words(shape: str) -> bool:
    """Not a code such as 3a."""
    return bool(re.search(r"[a-z]{2}|[^\x00-\x7f]", shape))


def find_summary(
    times: Floats, labels: Sequence[dict[int, str]] = (), gaps: frozenset[int] = frozenset()
) -> Summary | None:
    """The rows that look most like a summary, if they score a `WARNING` or more.

    Each of `labels` maps the positions of some first and last times to the cell beside them, and
    `gaps` are the positions of the times that follow a blank row or a title.
    """
    count, columns = len(times), [_Labels(cells) for cells in labels]
    sizes = range(1, min(_LONGEST_BLOCK, count - 1) + 1)
    blocks = [block for size in sizes for block in (range(count - size, count), range(size))]
    beside = _other_times(times, columns)
    found = [_at_an_end(times, block, columns, gaps, beside) for block in blocks]
    found += [_between_groups(times, column) for column in columns]
    likely = [summary for summary in found if summary and summary.score >= WARNING]
    return max(likely, key=lambda one: (min(one.score, REFUSAL), -one.position), default=None)


def _other_times(times: Floats, columns: list[_Labels]) -> list[Floats]:
    """The columns of other times, in which a coincidence would be one more."""
    found = [times]
    for column in columns:
        if len(column.cells) == len(times) and column.is_measured():
            with suppress(ValueError):  # as for thousands separators
                cells = np.array([cell.replace(",", ".") for cell in column.cells.values()], float)
                is_new = (abs(_ranks(cells) @ _ranks(old)) < _MOST_CORRELATION for old in found)
                found += [cells] * (all(is_new) and bool(np.abs(cells).max() < 1e100))
    return found[1:]


def _ranks(times: Floats) -> Floats:
    """Centred and of length 1, so that the product of two is their correlation."""
    ranks = np.searchsorted(np.sort(times), times).astype(float)
    ranks -= ranks.mean()
    return ranks / (np.linalg.norm(ranks) or 1)


def _parted(times: Floats, block: range) -> tuple[Floats, Floats]:
    """The times in a block at one end, and the others."""
    rest = times[: block.start] if block.start else times[block.stop :]
    return times[block.start : block.stop], rest


def _at_an_end(
    times: Floats, block: range, columns: list[_Labels], gaps: frozenset[int], beside: list[Floats]
) -> Summary | None:
    first, (values, others) = block[0], _parted(times, block)
    scores = [(*column.score(block), column.cells[first]) for column in columns]
    score, changes_kind, label = max(scores, default=(0, False, ""))
    signs = [f'it is labelled "{label[:60]}"'] if score and label else []
    is_marked = score > 1
    counting = (c for c in columns if "9" in c.shapes[first] and not c.is_measured())
    is_apart = first > 0 and gaps == {first} and not any(counting)  # A count or a clock goes on.
    if is_apart or (changes_kind and (first or block.stop) in gaps):
        score += 1 + changes_kind
        signs.append("it stands apart")
    if len(others) < 2 or (not score and (len(block) > _LONGEST_PLAIN_BLOCK or len(others) < 3)):
        return Summary(score, first, in_words(signs))
    matches = _matches(values, others)
    # Rows often tie with an extreme or a median, so these alone do not settle an odd label.
    is_moment = any(
        m.name in _MOMENTS and (is_marked or (is_apart and m.is_exact and m.chance < 0.5))
        for m in matches
    )
    if 2 * len(matches) < len(block) and not (is_moment and is_marked):
        is_usual = others.min() / 2 <= values.min() and values.max() <= 2 * others.max()
        return Summary(score + (is_marked and not is_usual), first, in_words(signs))
    places = {(m.row, m.name) for m in matches if m.name in _MOMENTS}
    echoes = [m for each in beside for m in _matches(*_parted(each, block)) if m[:2] in places]
    points = max(_points(matches + echoes), 2 * is_moment)
    if not (score or echoes or any(m.name == "sum" and m.is_unusual for m in matches)):
        # Among times of very different sizes, no estimate of a chance is safe on its own.
        points = min(points, WARNING) if any(m.name in _SUMS for m in matches) else 0
    shown = matches[0] if signs or echoes else min(matches, key=lambda match: match.chance)
    position = first if signs else block[shown.row]
    is_telling = len(matches) > 2 or any(m.is_unusual for m in matches)
    if is_telling and any(column.is_own_text(position) for column in columns):
        score = score or 1
    who = "it" if block[shown.row] == position else "a row after it"
    signs.append(f"{who} is the {shown.name} of the others")
    return Summary(score + points, position, in_words(signs))


def _between_groups(times: Floats, column: _Labels) -> Summary | None:
    """Subtotals: rows of another kind, most of which are the sum or the mean of their group."""
    start = len(times) - 1
    while start - 1 in column.cells:
        start -= 1
    runs = [[start - 1], *column.odd_runs(range(start, len(times)))]
    pairs, found = list(pairwise(runs))[-_LAST_GROUPS:], []
    for before, run in pairs:
        group = times[before[-1] + 1 : run[0]]
        matches = _matches(times[run[:_LONGEST_PLAIN_BLOCK]], group) if len(group) > 1 else []
        for match in [match for match in matches if match.name in _SUMS][:1]:
            # A small group cannot tell how common a value is.
            share = np.mean(times[start:] == times[run[match.row]]) - 1 / (len(times) - start)
            found.append(match._replace(row=run[match.row], chance=max(match.chance, share)))
    if not found or 2 * len(found) < len(pairs):
        return None
    score = _points(found) + 3 * bool(_ANY_WORD.search(column.shapes[found[0].row]))
    score += score > 2 or (score == 2 and len(found) == len(pairs) > 1)
    return Summary(score, found[0].row, f"it is the {found[0].name} of the times just above")


def _points(matches: list[_Match]) -> int:
    chance = math.prod(match.chance for match in matches)
    return sum(chance <= limit for limit in _CHANCES)


def _matches(values: Floats, others: Floats) -> list[_Match]:
    """The values that are statistics of `others`, to the decimals shown. Each counts once."""
    size, high = len(others), others.max()
    statistics = {
        "sum": others.sum(),
        "mean": others.mean(),
        "minimum": others.min(),
        "maximum": high,
        "median": np.median(others) if size < 10**5 else math.nan,
        "standard deviation": others.std(ddof=1),
        "population's standard deviation": others.std(),
        "variance": others.var(ddof=1),
        "count": size,
    }
    usual = max(map(_decimals, others[-50:].tolist()))
    # A spreadsheet sums the times before it rounds them for show; this is three deviations of that.
    rounding = 0.9 * 10.0**-usual * math.sqrt(size) if usual else 0
    slack = {"sum": rounding, "mean": rounding / size}
    found = []
    for row, value in enumerate(values.tolist()):
        half_step = max(0.500001 * 10.0 ** -max(usual, _decimals(value)), 1e-12 * value)
        for name, statistic in statistics.items():
            miss, allowed = abs(value - statistic), half_step + slack.get(name, 0)
            if not miss <= allowed:
                continue
            is_finer = _decimals(value) > usual and size > 3
            is_far = name == "sum" and value > 1.5 * high
            chance = _chance(value, others, allowed) * (0.02 if is_finer else 1)
            chance = min(chance, 1e-5 if size > 4 else 0.01) if is_far else chance
            chance = min(chance * len(values), 1)
            found.append(_Match(row, name, chance, miss <= 1e-12 * value, is_finer or is_far))
            del statistics[name]
            break
    return found


@lru_cache(maxsize=256)
def _decimals(value: float) -> int:
    return max(0, -int(Decimal(f"{value:.13g}").as_tuple().exponent))


def _chance(value: float, others: Floats, allowed: float) -> float:
    """That one more time falls this near to `value`, by the density among its neighbours."""
    distances = np.abs(others - value)
    near = min(3, len(others))
    reaches = np.sort(np.partition(distances, near - 1)[:near])
    expected = (np.arange(1, near + 1) * allowed / (reaches + allowed)).max()
    return max(np.count_nonzero(distances <= allowed), expected) / len(others)
