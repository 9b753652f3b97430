"""Which measures of a wait exist: jobs may lose their identity, and moments may be infinite."""

import math

import networkx as nx

from maxplus import MaxPlusError

from .measures import MEAN, Excess, Measure
from .recursion import ARRIVAL, Recursion


def require_defined(recursion: Recursion, measure: Measure, job: int | None) -> None:
    """Parts that meet at a join are interchangeable, which leaves only the long-run mean."""
    if not recursion.overtaking or (measure == MEAN and job is None):
        return
    if on_branches := overtaking_on_the_way(recursion)[1]:
        raise MaxPlusError(
            f"a single job's wait is not defined: jobs overtake at station \""
            f'{recursion.stations[on_branches[0]]}", on one of several parallel branches, so the '
            "parts that are put together belong to different jobs. The stationary mean is defined, "
            "by Little's law, and so is a report"
        )


def overtaking_on_the_way(recursion: Recursion) -> tuple[list[int], list[int]]:
    """The overtaking nodes that every route to the target passes, and those that only some do."""
    routes = nx.DiGraph((arc.tail, arc.head) for arc in recursion.arcs if not arc.lag)
    before = recursion.overtaking & nx.ancestors(routes, recursion.target)
    dominator = nx.immediate_dominators(routes, ARRIVAL)
    passed, node = set(), recursion.target
    while node != ARRIVAL:
        passed.add(node := dominator[node])
    return sorted(before & passed), sorted(before - passed)


def moment_order(measure: Measure) -> int:
    """The moment of the wait that a measure needs."""
    return measure.power if isinstance(measure, Excess) else 0


def require_finite(recursion: Recursion, measure: Measure, job: int | None) -> None:
    """Refuse a measure that is undefined or infinite, and say why."""
    require_defined(recursion, measure, job)
    order, stationary = moment_order(measure), job is None
    missing = order and missing_moment(recursion, order, job)
    if not missing:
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


def missing_moment(recursion: Recursion, order: int, job: int | None) -> tuple[str, int] | None:
    """A station whose service makes E[W^order] infinite, and the moment that it lacks.

    A long service on a circuit delays a number of jobs in proportion to its length, so a
    stationary moment r needs its moment r + 1 (Kiefer and Wolfowitz). Otherwise r is enough.
    That holds for any gaps with a finite mean, however heavy their own tail.
    """
    stationary = job is None
    unbounded = {node: law for node, law in recursion.services.items() if math.isinf(law.high)}
    if all(law._has_moment(order + stationary) for law in set(unbounded.values())):
        return None
    circuits = set().union(*recursion.components())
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
    backwards = recursion.graph().reverse(copy=False)
    return dict(nx.single_source_dijkstra_path_length(backwards, recursion.target))
