"""The task graph as a networkx DAG."""

from collections.abc import Hashable

import networkx as nx

from maxplus._support import whole_number
from networks._engine.recursion import ARRIVAL, bypass, connect
from networks._model.event_graph import Model

from .named_recursion import NamedRecursion, Task


def task_graph(model: Model, n: int, at: str | None = None) -> nx.DiGraph:
    """The acyclic graph whose longest path, from job −n's "arrival" to job 0's "target", is D_n.

    A service is the node `(station, job)`. Where several arcs meet and part again, as they do under
    blocking, the node `(station, job, event)` takes no time.

    Parameters
    ----------
    model : Network or EventGraph
        The system.
    n : int
        How many jobs come before job 0.
    at : str, optional
        The target: the start of service at this station, or this event of an `EventGraph`. By
        default it is the job's exit.

    Returns
    -------
    networkx.DiGraph
        Nodes carry `kind` ("arrival", "service", "event" or "target"), `station`, `job`, `service`
        (a law, or None) and `mean`. Edges carry `delay`, and `weight`, which is the delay plus the
        mean service at the head.

    Raises
    ------
    ModelError
        If `at` is not known, or a station where jobs overtake can delay it.
    LimitError
        If the graph would have more than 500,000 arcs.

    Examples
    --------
    >>> from networks import task_graph
    >>> import networks, networkx
    >>> graph = task_graph(networks.Network({"cut": 2, "pack": 3}, [("cut", "pack")]), n=1)
    >>> graph.nodes["pack", 0]["mean"], networkx.dag_longest_path_length(graph)
    (3.0, 8.0)
    """
    n = whole_number("n", n)
    return unrolled_graph(NamedRecursion(model, at), n, at)


def unrolled_graph(named: NamedRecursion, n: int, at: str | None) -> nx.DiGraph:
    recursion = named.recursion
    means = {node: law.mean for node, law in recursion.services.items()}

    def name(node: int, job: int) -> Hashable:
        if node in (ARRIVAL, recursion.target):
            return "arrival" if node == ARRIVAL else "target"
        if node in means:
            return Task(named.label(node), job)
        return named.events._station_of(recursion.stations[node]), job, recursion.stations[node]

    graph = nx.MultiDiGraph(n=n, at=at)
    graph.add_node("arrival", kind="arrival", station=None, job=-n, service=None, mean=0.0)
    for node, job, arcs in named.unrolled(n):
        head, law = name(node, job), recursion.laws[node]
        station = head[0] if isinstance(head, tuple) else None
        kind = "target" if station is None else "event" if law is None else "service"
        graph.add_node(
            head, kind=kind, station=station, job=job, service=law, mean=means.get(node, 0.0)
        )
        for arc in arcs:
            connect(graph, name(arc.tail, job - arc.lag), head, 0, arc.delay)
    for event in [node for node, kind in graph.nodes(data="kind") if kind == "event"]:
        before, after = graph.in_degree(event), graph.out_degree(event)
        if before * after <= before + after:  # so that the arcs do not grow in number
            bypass(graph, event)
    for _, head, arc in graph.edges(data=True):
        arc["weight"] = float(arc["delay"]) + graph.nodes[head]["mean"]
    return nx.DiGraph(graph)
