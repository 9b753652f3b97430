"""Laws that might have produced some measured times."""

import math

import numpy as np

from .families.measured import Samples

_MOST_ATOMS = 256


class Resampler:
    """A studentized bootstrap, for the mean and the deviation at once.

    A plain resample is never more spread out than its data allow, so with few readings of a skewed
    law its intervals end too low. Here a resample shows how a sample may differ from its law, in
    mean and in deviation, and the data are moved the opposite way: the affine map that takes the
    resample's two statistics to the data's is applied to the data's. A second resample gives the
    shape.
    """

    def __init__(self, times: Samples) -> None:
        values, counts = times._float_values, times._counts
        if len(values) > _MOST_ATOMS:
            # Groups of equal width in the log-odds keep the rare long times apart.
            share = (np.cumsum(counts) - counts / 2) / times._total
            odds = np.log(share / (1 - share))
            groups = ((odds - odds[0]) / (odds[-1] - odds[0]) * (_MOST_ATOMS - 1)).astype(int)
            starts = np.flatnonzero(np.diff(groups, prepend=-1))
            sums, counts = np.add.reduceat(values * counts, starts), np.add.reduceat(counts, starts)
            values = sums / counts
        self.count = times._total
        self._values, self._chances = values, counts / self.count
        self._mean = float(self._chances @ values)
        self._variance = float(self._chances @ (values - self._mean) ** 2)

    def uncertainty(self, order: int) -> float:
        """The relative standard error of a moment."""
        if not self._mean:
            return 0.0
        powers = (self._values / self._mean) ** order
        moment = self._chances @ powers
        return math.sqrt(self._chances @ (powers / moment - 1) ** 2 / self.count)

    def skewness(self) -> float:
        """That of the estimate of the second moment, on which a wait rests most."""
        squares = (self._values / (self._mean or 1)) ** 2
        squares -= self._chances @ squares
        variance = self._chances @ squares**2
        third = self._chances @ squares**3
        return float(third / variance**1.5 / math.sqrt(self.count)) if variance > 1e-20 else 0.0

    def draw(self, generator: np.random.Generator, magnification: float = 1.0) -> Samples:
        """One law. Resamples of fewer times make it differ from the data by that factor more."""
        size = max(round(self.count / magnification**2), 2)
        (_, mean, stretch), (counts, centre, correction) = (
            self._resample(generator, size) for _ in range(2)
        )
        seen = counts > 0
        spread = correction * (self._values[seen] - centre)
        times = np.maximum(self._mean + stretch * (self._mean - mean + spread), 0.0)
        distinct, index = np.unique(times, return_inverse=True)
        return Samples(distinct, np.bincount(index, counts[seen]).astype(np.int64))

    def _resample(
        self, generator: np.random.Generator, size: int
    ) -> tuple[np.ndarray, float, float]:
        """Its counts, its mean, and the data's deviation over its own."""
        counts = generator.multinomial(size, self._chances)
        mean = float(counts @ self._values) / size
        # One more typical reading keeps a resample of equal times from having no deviation.
        variance = (counts @ (self._values - mean) ** 2 + self._variance) / (size + 1)
        return counts, mean, math.sqrt(self._variance / variance) if variance else 1.0
