"""`Network`, and `load`, which reads one from a file."""

from typing import TYPE_CHECKING, Any

from maxplus._support import StrPath
from networks._files.graphs import from_graph, to_graph
from networks._files.storage import read_model, write_model
from networks._model.layout import Layout

from .changes import changed_elements
from .notebook import network_html

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes


class Network(Layout):
    """Stations that every job visits, joined by links and held back by card limits.

    A network is immutable, and equal to any other with the same elements.

    Parameters
    ----------
    stations : mapping
        From each name to a service law, or to a table with the keys of a model file: `service`,
        and optionally `servers`, `overtaking`, `mtbf` with `mttr` or `repair`, and `stage_cards`.
    links : iterable, optional
        Each is `(from, to, buffer, blocking, delay)`, of which the first two are needed, or a
        table with those keys. A data frame with those columns also works.
    limits : iterable, optional
        The card limits. Each is `(from, to, cards)`, or a table with those keys.
    arrivals : law, optional
        The time between arrivals. Its mean gives the default rate, and `rate` or `load` rescales
        it. Without it, arrivals are Poisson.

    Raises
    ------
    ModelError
        If an element is invalid, or the links form a loop. The message names the element.
    LimitError
        If the network is past a size limit.

    Examples
    --------
    >>> from networks import Network
    >>> cut = {"service": "uniform(2, 4)", "mtbf": 90, "mttr": 10}
    >>> net = Network({"cut": cut, "pack": 3}, [("cut", "pack", 2)], arrivals=4.5)
    >>> net.stations["cut"].service.mean, net.links[0].buffer
    (3.0, 2)
    """

    @classmethod
    def from_networkx(cls, graph: "nx.DiGraph") -> "Network":
        """The network of a directed graph whose attributes are the keys of a model file.

        Parameters
        ----------
        graph : networkx.DiGraph
            Nodes are stations, whose labels become text, and edges are links. `graph.graph` may
            hold `arrivals` and a list of card `limits`.

        Returns
        -------
        Network

        Raises
        ------
        ModelError
            If the graph is undirected, or an attribute is unknown or invalid.

        Examples
        --------
        >>> from networks import Network
        >>> import networkx as nx
        >>> graph = nx.DiGraph([("cut", "pack", {"buffer": 2})])
        >>> nx.set_node_attributes(graph, {"cut": "uniform(2, 4)", "pack": 3}, "service")
        >>> Network.from_networkx(graph)
        <Network of 2 stations, 1 link>
        """
        tables = from_graph(graph)
        return cls(tables.stations, tables.links, tables.limits, tables.arrivals)

    def to_networkx(self) -> "nx.DiGraph":
        """The graph that `from_networkx` turns back into this network.

        Returns
        -------
        networkx.DiGraph
            Laws are text, except that measured and scipy laws stay objects. networkx cannot write
            those, or the card limits, to GraphML; `save` can.

        Examples
        --------
        >>> from networks import Network
        >>> Network({"cut": "uniform(2, 4)"}).to_networkx().nodes["cut"]
        {'service': 'uniform(2, 4)'}
        """
        return to_graph(self)

    def save(self, path: StrPath) -> None:
        """Write a model file, whole or not at all.

        The file has format 1, which every version reads, unless it needs a later key or law.

        Parameters
        ----------
        path : str or path
            Ends in .toml or .graphml.

        Raises
        ------
        MaxPlusError
            If the file cannot be written, or a law (one from scipy) has no written form.

        Examples
        --------
        >>> from networks import Network, load
        >>> import tempfile
        >>> net = Network({"cut": "uniform(2, 4)"})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     net.save(f"{folder}/cut.toml")
        ...     load(f"{folder}/cut.toml") == net
        True
        """
        write_model(self, path)

    def draw(self, ax: "Axes | None" = None, *, at: str | None = None) -> "Axes":
        """Draw the stations, buffers and cards, and mark the bottleneck.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new plot.
        at : str, optional
            Mark the bottleneck of the wait until this station starts, not that of the sojourn.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        ModelError
            If `at` names no station.

        Examples
        --------
        >>> from networks import Network
        >>> ax = Network({"cut": 2, "pack": 3}, [("cut", "pack")]).draw()
        """
        from networks._drawing.network import draw_network  # loads matplotlib

        return draw_network(self, ax=ax, at=at)

    def _draw_with(self, ax: "Axes | None", *findings: Any) -> "Axes":
        """With the criticalities, the levels and the caption of a report."""
        from networks._drawing.network import draw_findings

        return draw_findings(self, ax, *findings)

    def replace(
        self,
        *,
        services: Any = ...,
        buffers: Any = ...,
        cards: Any = ...,
        servers: Any = ...,
        mtbf: Any = ...,
        mttr: Any = ...,
        repair: Any = ...,
        overtaking: Any = ...,
        arrivals: Any = ...,
    ) -> "Network":
        """A changed copy.

        Each option but `arrivals` is one value for all, or a mapping of those to change. Stations
        go by name, and links and card limits by `(from, to)`.

        Parameters
        ----------
        services : law or mapping, optional
            Service laws.
        buffers : int, None or mapping, optional
            Waiting places; None is unlimited. A name means the links into that station.
        cards : int or mapping, optional
            Numbers of cards, for card limits and kanban stages. A name means that station's stage,
            or else the card limits that start there.
        servers : int or mapping, optional
            Numbers of parallel machines.
        mtbf : float, None or mapping, optional
            Mean working times between failures; None removes the breakdowns. One value for this
            or the next two goes to the stations that have breakdowns, or to all if none has.
        mttr : float or mapping, optional
            Mean times to repair. A station's `repair` law keeps its shape and is rescaled.
        repair : law or mapping, optional
            Laws of the time to repair.
        overtaking : bool or mapping, optional
            Whether jobs may pass each other at parallel machines.
        arrivals : law or None, optional
            The time between arrivals; None means Poisson arrivals with no default rate.

        Returns
        -------
        Network

        Raises
        ------
        ModelError
            If a name is unknown or a value is invalid.

        Examples
        --------
        >>> from networks import Network
        >>> net = Network({"a": 1, "b": 2}, [("a", "b")])
        >>> net.replace(buffers=3, services={"b": "uniform(1, 2)"}).links[0].buffer
        3
        >>> net.replace(mtbf={"b": 40}, mttr={"b": 10}).stations["b"].effective_service.mean
        2.5
        """
        stations = {"service": services, "servers": servers, "overtaking": overtaking}
        breakdowns = {"mtbf": mtbf, "mttr": mttr, "repair": repair}
        elements = changed_elements(self, stations, breakdowns, buffers, cards)
        return Network(*elements, self.arrivals if arrivals is ... else arrivals)

    def _repr_html_(self) -> str:
        return network_html(self)


def load(path: StrPath, *, encoding: str | None = None) -> Network:
    """The network of a model file.

    Parameters
    ----------
    path : str or path
        A TOML or GraphML file. Files of measured times are looked for beside it.
    encoding : str, optional
        The code page of a file that is neither UTF-8 nor UTF-16. Without it, such a file is read
        as Windows-1252, with a warning if a station's name depends on that.

    Returns
    -------
    Network

    Raises
    ------
    MaxPlusError
        If the file cannot be read or is not a valid model. The message says where and why.

    Examples
    --------
    >>> from networks import load
    >>> list(load("examples/assembly.toml").stations)
    ['cut', 'mill', 'assemble']
    """
    return read_model(path, encoding, Network)
