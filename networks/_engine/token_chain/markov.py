"""Whether a recursion has a token chain, and about how many states it has when saturated."""

import math

import numpy as np

from maxplus import MaxPlusError
from networks._engine.recursion import Recursion
from networks._laws import Law
from networks._laws.phases import MAX_PHASES, Phases

METHOD = "phase-type chain"
MAX_STATES = 2_500_000
MAX_NODES = 2_000
_DRAWS = 256


def timed_nodes(recursion: Recursion) -> dict[int, Law]:
    """The nodes whose service takes time."""
    return {node: law for node, law in recursion.services.items() if law.high}


def phases_of(recursion: Recursion) -> dict[int, Phases]:
    return {node: form for node, law in timed_nodes(recursion).items() if (form := law._phases())}


def why_not_markov(recursion: Recursion) -> str | None:
    """What keeps the marking and the phases from being a Markov chain, if anything does."""
    for node, law in timed_nodes(recursion).items():
        if law._phases() is None:
            return (
                f'the service {law._label()} at "{recursion.stations[node]}" is not phase-type '
                f"(exponential, Erlang, hyperexponential, phase_type; up to {MAX_PHASES:,} phases)"
            )
    for arc in recursion.arcs:
        if arc.delay:
            where = recursion.stations[arc.tail if arc.head == recursion.target else arc.head]
            return f'the constant delay on the way to "{where}" is not phase-type'
    return None


def require_markov(recursion: Recursion) -> None:
    if reason := why_not_markov(recursion):
        raise MaxPlusError(f"the network is not a Markov chain: {reason}")


def has_finite_inside(recursion: Recursion) -> bool:
    """Whether every service can hold up every other, so that only the backlog is unlimited."""
    sizes = [len(timed_nodes(part)) for part in timed_parts(recursion)]
    return sizes == [len(timed_nodes(recursion))]


def timed_parts(recursion: Recursion) -> list[Recursion]:
    """The strongly connected parts in which something takes time."""
    return [part for part in map(recursion.part, recursion.components()) if timed_nodes(part)]


def least_lags(recursion: Recursion) -> np.ndarray:
    """Entry (u, v) is how many jobs v can be ahead of u: the fewest tokens on a path of arcs."""
    from scipy.sparse import csgraph

    lags = np.full((recursion.target + 1,) * 2, np.inf)
    for tail, head, lag, _ in recursion.arcs:
        lags[tail, head] = min(lag, lags[tail, head])
    least = csgraph.dijkstra(csgraph.csgraph_from_dense(lags, null_value=np.inf))
    np.fill_diagonal(least, (least + lags.T).min(axis=1))
    return least


def chain_size(recursion: Recursion) -> float:
    """About how many states the largest saturated part has; inf if some part has no chain."""
    return max(map(_part_size, timed_parts(recursion)), default=1.0)


def _part_size(part: Recursion) -> float:
    """Knuth's estimate: choose each node's count of jobs in turn, and multiply the choices."""
    if part.target > MAX_NODES or why_not_markov(part):
        return math.inf
    from scipy.special import gammaln

    forms = phases_of(part)
    lags = least_lags(part)
    # If the tokens of all circuits share a factor, the jobs form streams that drift apart for good.
    gains = (lags[1, arc.tail] + arc.lag - lags[1, arc.head] for arc in part.arcs[1:-1])
    if not part.overtaking and math.gcd(*map(int, gains)) > 1:
        return math.inf
    lags = lags[np.ix_(list(forms), list(forms))]
    random = np.random.default_rng(0)
    counts, log_size = np.zeros((_DRAWS, len(forms))), 0.0
    for node in range(1, len(forms)):
        low = (counts[:, :node] - lags[node, :node]).max(axis=1)
        choices = (counts[:, :node] + lags[:node, node]).min(axis=1) - low + 1
        log_size += math.log(choices.mean())
        kept = random.choice(_DRAWS, _DRAWS, p=choices / choices.sum())
        counts = counts[kept]
        counts[:, node] = low[kept] + np.floor(choices[kept] * random.random(_DRAWS))
    log_phases = np.zeros(_DRAWS)
    for column, (node, form) in enumerate(forms.items()):
        started = (counts + lags[:, column]).min(axis=1) - counts[:, column]
        size = len(form.exits)
        if node in part.overtaking:
            log_phases += gammaln(started + size) - gammaln(started + 1) - gammaln(size)
        else:  # any job but the first may be done
            log_phases += (started > 0) * (math.log(size) + (started - 1) * math.log(size + 1))
    log_size += np.logaddexp.reduce(log_phases) - math.log(_DRAWS)
    return math.exp(min(log_size, 700))
