"""The questions that can be asked of a waiting time W."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maxplus._support import formula, phrase, scientific

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Excess:
    """E[((W − threshold)⁺)^power]: a moment at threshold 0, and P(W > threshold) at power 0."""

    power: int
    threshold: float = 0.0

    def __call__(self, wait: ArrayLike) -> NDArray[np.float64]:
        over = np.asarray(wait, dtype=float) - self.threshold
        return np.where(over > 0, over**self.power, 0.0)

    def __str__(self) -> str:
        return self._text(f"^{self.power}")

    def _text(self, raised: str) -> str:
        if self.power == 0:
            return f"P(W > {self.threshold:g})"
        inner = f"(W - {self.threshold:g})+" if self.threshold else "W"
        return f"E[{inner}]" if self.power == 1 else f"E[{inner}{raised}]"

    @property
    def formula(self) -> str:
        threshold = scientific(f"{self.threshold:g}")
        if self.power == 0:
            return formula(str(self), rf"\mathrm{{P}}(W > {threshold})")
        inner = f"(W - {threshold})_+" if self.threshold else "W"
        power = f"^{{{self.power}}}" * (self.power > 1)
        return formula(str(self), rf"\mathrm{{E}}[{inner}{power}]")


@dataclass(frozen=True)
class Transform:
    """E[exp(−θW)]."""

    theta: float

    def __call__(self, wait: ArrayLike) -> NDArray[np.float64]:
        return np.exp(-self.theta * np.asarray(wait, dtype=float))

    def __str__(self) -> str:
        return f"E[exp(-{self.theta:g} W)]"

    @property
    def formula(self) -> str:
        return formula(str(self), rf"\mathrm{{E}}[\exp(-{scientific(f'{self.theta:g}')}\,W)]")


@dataclass(frozen=True)
class Quantile:
    """The least x with P(W ≤ x) ≥ probability."""

    probability: float

    def __str__(self) -> str:
        return f"{self.probability:g}-quantile of W"

    @property
    def formula(self) -> str:
        return phrase(f"{self.probability:g}-quantile of ", formula("W", "W"))


Expectation = Excess | Transform
Measure = Expectation | Quantile
MEAN = Excess(1)


def axis_label(measure: Measure) -> str:
    """The text of a measure, with a power as a superscript."""
    if isinstance(measure, Excess):
        return measure._text(str(measure.power).translate(_SUPERSCRIPTS))
    return str(measure)


def is_tail(measure: Measure) -> bool:
    return isinstance(measure, Excess) and measure.power == 0


def possible(measure: Expectation, value: float) -> float:
    """The nearest value that the expectation can take."""
    at_most_one = is_tail(measure) or isinstance(measure, Transform)
    return max(0.0, min(value, 1.0) if at_most_one else value)
