"""The highest cycle ratio of each strongly connected part, and the arcs that attain it."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from maxplus._entries.arrays import largest_magnitude
from maxplus._support import EPSILON

from .arcs import Arcs, cycle_ahead, on_cycles, strong_components
from .howard import optimal_policy

RELATIVE_ERROR = 1e-9  # where rounding could cost more than this, floats are solved exactly
TIE = 2.0**-44  # sums of floats that agree to this share of their terms count as equal
_SINGLE_TIE = 2.0**-21
_FEW_ARCS = 40  # below this, Fractions are quicker without a first pass in floats

_fractions = np.frompyfunc(Fraction, 1, 1)


def tie_of(dtype: Any) -> float:
    return _SINGLE_TIE if dtype == np.float32 else TIE


class CycleAnalysis:
    """Solves a graph whose cycles all hold a token.

    By node: `parts` labels the strongly connected part, `ratios` is the highest ratio within it
    (−inf if it has no cycle), and `bias` is a potential under which no arc inside a part gains:
    weight − ratio · tokens + bias[head] ≤ bias[tail].

    Weights in an object array are solved exactly. Floats first set aside the arcs that are far
    from every best cycle; `bias` is then a potential for the rest only.
    """

    def __init__(self, arcs: Arcs) -> None:
        self.arcs = arcs
        self.exact = arcs.weights.dtype == object
        self.tie = tie_of(arcs.weights.dtype)
        self.parts = strong_components(arcs)
        self._used = np.flatnonzero(self.parts[arcs.tails] == self.parts[arcs.heads])
        self.ratios = np.full(arcs.size, -np.inf, object if self.exact else np.float64)
        self.bias = np.zeros(arcs.size, self.ratios.dtype)
        self._policy = np.full(arcs.size, -1)
        if not len(self._used):
            return
        if self.exact and len(self._used) < _FEW_ARCS:
            self._solve_exactly(self.parts)
        else:
            self._solve_in_floats()

    def best_cycle(self) -> tuple[Any, np.ndarray]:
        """The highest ratio of all, and in order the arcs of a cycle that has it."""
        if self.ratios.max(initial=EPSILON) == EPSILON:
            return EPSILON, np.zeros(0, np.int64)
        in_best_part = (self.parts == self.parts[self.ratios.argmax()]) & (self._policy >= 0)
        cycle = self._policy[cycle_ahead(self.arcs.heads[self._policy], int(in_best_part.argmax()))]
        return self._ratio(cycle), cycle

    def swamped(self) -> bool:
        """Whether float biases dwarf the ratios, as when −1e30 stands in for ε, so that the small
        weights beside them are lost in rounding."""
        scale = np.where(np.isfinite(self.ratios), np.maximum(abs(self.ratios), 1), 1)
        return bool((self.tie * abs(self.bias) > math.sqrt(self.tie) * scale).any())

    def critical_arcs(self) -> np.ndarray:
        """The arcs on the best cycles of each part."""
        arcs = self.arcs.take(self._used)
        cost = self.ratios[arcs.tails] * arcs.tokens
        slack = arcs.weights - cost + self.bias[arcs.heads] - self.bias[arcs.tails]
        if self.exact:
            tight = slack == 0
        else:
            tight = slack >= -self.tie * (
                abs(arcs.weights) + abs(cost) + abs(self.bias[arcs.heads])
            )
        tight |= self._policy[arcs.tails] == self._used
        chosen = self._used[tight]
        return chosen[on_cycles(self.arcs.take(chosen))]

    def _ratio(self, cycle: np.ndarray) -> Any:
        """Weight over tokens, with one rounding at most in each sum."""
        weights, counts = self.arcs.weights[cycle].tolist(), self.arcs.tokens[cycle].tolist()
        tokens: Any = math.fsum(counts) if self.arcs.tokens.dtype.kind == "f" else sum(counts)
        if self.exact:
            return Fraction(sum(weights), tokens)
        if self.arcs.weights.dtype.kind != "f":
            return sum(weights) / tokens
        try:
            return math.fsum(weights) / tokens
        except OverflowError:
            return sum(weight / tokens for weight in weights)

    def _in_use(self, labels: np.ndarray) -> tuple[np.ndarray, Arcs, np.ndarray]:
        """The nodes of the arcs in use, the graph on those alone, and their labels as 0, 1, …."""
        arcs, active = self.arcs.take(self._used), np.zeros(self.arcs.size, np.bool_)
        active[arcs.tails] = True
        nodes, index = np.flatnonzero(active), np.cumsum(active) - 1
        graph = arcs._replace(size=len(nodes), tails=index[arcs.tails], heads=index[arcs.heads])
        return nodes, graph, np.unique(labels[nodes], return_inverse=True)[1]

    def _solve_in_floats(self) -> None:
        nodes, graph, parts = self._in_use(self.parts)
        graph = graph._replace(tokens=graph.tokens.astype(np.float64))
        # Weights of about 1 can neither overflow in a sum nor fail to convert.
        largest = Fraction(largest_magnitude(graph.weights))
        shift = largest.numerator.bit_length() - largest.denominator.bit_length()
        if self.exact:
            weights = (graph.weights / Fraction(2) ** shift).astype(np.float64)
        else:
            weights = np.ldexp(graph.weights.astype(np.float64), -shift)
        policy = optimal_policy(graph._replace(weights=weights), parts)

        cost = policy.ratio[graph.tails] * graph.tokens
        ahead = policy.bias[graph.heads]
        slack = weights - cost + ahead - policy.bias[graph.tails]
        noise = 4 * policy.tolerance * (abs(weights) + abs(cost) + abs(ahead)) + 2.0**-1000
        gain = np.maximum(slack + noise, 0)  # at least the true slack
        arc_parts = parts[graph.tails]
        if not self.exact:
            with np.errstate(over="ignore"):
                self.ratios[nodes] = np.ldexp(policy.ratio, shift)
                self.bias[nodes] = np.ldexp(policy.bias, shift)
            self._policy[nodes] = self._used[policy.arc]
            # A ratio of 0 has no digits to be right in; judge it by the finest weight instead.
            finest = abs(weights[graph.weights != 0]).min(initial=1) / graph.tokens.max()
            # A cycle's gain is shared among its tokens, which may add up to less than one.
            allowed = RELATIVE_ERROR * graph.tokens[graph.tokens > 0].min(initial=1)
            if (gain <= allowed * np.maximum(abs(policy.ratio), finest)[graph.tails]).all():
                return
        # The slacks of a cycle that ties with or beats the one found add up to at least 0.
        total = np.bincount(arc_parts, gain) + np.bincount(arc_parts, noise)
        near = slack + total[arc_parts] >= 0
        near[policy.arc] = True
        used = self._used[near]
        pieces = strong_components(self.arcs.take(used))
        self._used = used[pieces[self.arcs.tails[used]] == pieces[self.arcs.heads[used]]]
        self._solve_exactly(pieces)

    def _solve_exactly(self, pieces: np.ndarray) -> None:
        """Solve the arcs in use, whose strongly connected `pieces` subdivide the parts."""
        nodes, graph, pieces = self._in_use(pieces)
        tokens = _fractions(graph.tokens) if graph.tokens.dtype.kind == "f" else graph.tokens
        graph = graph._replace(weights=_fractions(graph.weights), tokens=tokens)
        policy = optimal_policy(graph, pieces)
        best = np.full(self.arcs.size, -np.inf, object)
        np.maximum.at(best, self.parts[nodes], policy.ratio)
        self.ratios[:] = best[self.parts]
        winning = policy.ratio == best[self.parts[nodes]]
        self._policy[:] = -1
        self._policy[nodes[winning]] = self._used[policy.arc[winning]]
        if self.exact:
            self.bias[nodes] = policy.bias
            self._used = self._used[winning[graph.tails]]
