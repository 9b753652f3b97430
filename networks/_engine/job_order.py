"""Whether a job can be followed through the stations at which jobs overtake."""

import networkx as nx

from maxplus import MaxPlusError

from .measures import MEAN, Measure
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
