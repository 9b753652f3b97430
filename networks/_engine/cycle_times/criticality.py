"""Each station's share of the critical path: −∂ ln(capacity) / ∂ ln(the scale of its times)."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from maxplus import LimitError
from networks._engine.averages import Shares
from networks._engine.estimate import Estimate, exactly, noted, weakest
from networks._engine.recursion import Recursion
from networks._engine.token_chain.markov import why_not_markov
from networks._engine.token_chain.saturated import SaturatedChain
from networks._engine.token_game.saturated import TIED, simulated_criticality

from .parts import Part

_RANKING_TOLERANCE = 0.01
_RANKING_WORK = 4e7  # services; a second or two
_RANKING_STATES = 20_000


@lru_cache(maxsize=64)
def criticality(
    parts: Sequence[Part],
    tolerance: float = _RANKING_TOLERANCE,
    seed: int = 0,
    max_work: float = _RANKING_WORK,
    max_states: int = _RANKING_STATES,
) -> Shares:
    """The shares when these parts are equally slow. Stations that are left out have none."""
    found: list[Shares] = []
    for part in parts:
        if part.is_exact:
            found += (
                {owner: exactly(share) for owner, share in circuit.items()}
                for circuit in (part.critical_circuits() if part.least else ())
            )
        elif solved := _solved(part.recursion, max_states):
            found.append(solved)
        elif part.recursion.out_of_order is None:
            found.append(simulated_criticality(part.recursion, tolerance, seed, max_work))
        else:  # only in an event graph; the token game would keep its jobs in order
            return {}
    return _by_owner(found, len(found))


def _solved(part: Recursion, max_states: int) -> Shares | None:
    if max_states and not why_not_markov(part):
        with suppress(LimitError):
            by_node = SaturatedChain(part, max_states).criticality
            return _by_owner([{part.stations[node]: share} for node, share in by_node.items()], 1)
    return None


def _by_owner(found: list[Shares], count: int) -> Shares:
    by_owner: dict[str | None, list[Estimate]] = {}
    for shares in found:
        for owner, share in shares.items():
            by_owner.setdefault(owner, []).append(share)
    return {owner: _mean(shares, count) for owner, shares in by_owner.items()}


def _mean(shares: list[Estimate], count: int) -> Estimate:
    mean = replace(
        max(shares, key=lambda share: share.error),
        value=sum(share.value for share in shares) / count,
        error=sum(share.error for share in shares) / count,
        basis=weakest(*shares),
    )
    return noted(mean, TIED) if count > 1 else mean
