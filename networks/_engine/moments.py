"""Which moments of a wait exist."""

import math

import networkx as nx

from maxplus import MaxPlusError

from .job_order import require_defined
from .measures import Excess, Measure
from .recursion import Recursion


def moment_order(measure: Measure) -> int:
    """The moment of the wait that a measure needs."""
    return measure.power if isinstance(measure, Excess) else 0


def require_finite(recursion: Recursion, measure: Measure, job: int | None) -> None:
    require_defined(recursion, measure, job)
    if moment_order(measure):
        require_moment(recursion, moment_order(measure), stationary=job is None, job=job)


def require_moment(
    recursion: Recursion, order: int, *, stationary: bool, job: int | None = None
) -> None:
    """Refuse E[W^order] where it is infinite, and say why. `job` names a transient wait's job."""
    missing = missing_moment(recursion, order, stationary=stationary, job=job)
    if missing is None:
        return
    station, needed = missing
    what = "the mean" if order == 1 else f"moment {order}"
    # Jobs can pass a very long service, so spare servers may keep the moment finite.
    verdict = "may be infinite: it can need" if recursion.overtaking else "is infinite: it needs"
    raise MaxPlusError(
        f"{what} of the {'stationary ' if stationary else ''}wait {verdict} moment "
        f'{needed} of the service at station "{station}", which does not exist; '
        "tail probabilities, quantiles and the Laplace transform can still be asked for"
    )


def missing_moment(
    recursion: Recursion, order: int, *, stationary: bool, job: int | None = None
) -> tuple[str, int] | None:
    """A station whose service makes E[W^order] infinite, and the moment that it lacks.

    A long service on a circuit delays a number of jobs in proportion to its length, so a
    stationary moment r needs its moment r + 1 (Kiefer and Wolfowitz). Otherwise r is enough.
    That holds for any gaps with a finite mean, however heavy their own tail.
    """
    unbounded = {node: law for node, law in recursion.services.items() if math.isinf(law.high)}
    if all(law._has_moment(order + stationary) for law in set(unbounded.values())):
        return None
    graph = _lag_graph(recursion)
    circuits = set(nx.nodes_with_selfloops(graph)).union(
        *(part for part in nx.strongly_connected_components(graph) if len(part) > 1)
    )
    for node in sorted(delaying_nodes(recursion, job) & unbounded.keys()):
        needed = order + (stationary and node in circuits)
        if not unbounded[node]._has_moment(needed):
            return recursion.stations[node], needed
    return None


def delaying_nodes(recursion: Recursion, job: int | None) -> set[int]:
    """The nodes that can delay `job`: not, for instance, job 0's own service after its start."""
    if job is None or recursion.overtaking:  # then later jobs can get in the way too
        return set(range(len(recursion.laws)))
    return {node for node, lag in target_lags(recursion).items() if lag <= job}


def target_lags(recursion: Recursion) -> dict[int, int]:
    """For each node, how many jobs later it can first delay the target."""
    backwards = _lag_graph(recursion).reverse(copy=False)
    return dict(nx.single_source_dijkstra_path_length(backwards, recursion.target))


def _lag_graph(recursion: Recursion) -> nx.MultiDiGraph:
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from((arc.tail, arc.head, arc.lag) for arc in recursion.arcs)
    return graph
