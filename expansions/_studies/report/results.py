"""The result of a report, with its tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING

from expansions._output.result_tables import brief, sampling_notes
from expansions._output.rows import LinkReport, StationReport
from expansions._output.table import Cell, Table, Tabular
from maxplus._support import whole_number
from networks import Estimate, Network
from networks._engine import (
    Averages,
    OperatingPoint,
    Recursion,
    SimulatedAverages,
    exactly,
    first_visits,
    noted,
    sample_line,
    scaled,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SATURATED = "material always at hand"
TOTALS = {
    "throughput": "throughput",
    "wip": "work in process",
    "flow_time": "flow time",
    "backlog": "backlog",
}
MAX_GANTT_JOBS = 1000

_SHARES = tuple(each.name for each in fields(StationReport))
_ZERO = exactly(0)
_GANTT_JOBS = 12

_brief = partial(brief, digits=4, negligible=5e-5)


@dataclass(frozen=True, repr=False)
class Report(Tabular):
    """The long-run averages of a network. Each value is an `Estimate`.

    Text, HTML and LaTeX show three tables. CSV, JSON and pandas have one row for each value.

    Attributes
    ----------
    throughput : Estimate
        The jobs finished per unit of time.
    wip : Estimate
        The mean number of jobs released and not finished. A job is released when it starts at a
        first station or, where card limits start there, as soon as it has their cards.
    flow_time : Estimate
        The mean time from a job's release to its finish, which is `wip / throughput`.
    backlog : Estimate or None
        The mean number of jobs that have arrived and are not released; None when material is
        always at hand.
    stations : dict of str to StationReport
        Each station's shares of time, and its criticality.
    links : dict of (str, str) to LinkReport
        Each link's level, by the names of its two stations.
    delay_criticality : Estimate
        The transport delays' share of the critical path. With the stations', it adds up to 1.
    rate, load : float or None
        The demand; None when material is always at hand.
    arrivals : str
        How jobs arrive, in words.
    jobs : int
        The jobs that were simulated and measured; 0 for an exact report.
    seed : int
        Gives the same numbers again.

    Examples
    --------
    >>> import expansions, networks
    >>> found = expansions.report(networks.conwip([3, 4, 2], cards=2))
    >>> f"{found.throughput:.3f} {found.wip:.3f} {found.flow_time:.3f}"
    '0.222 2.000 9.000'
    """

    throughput: Estimate
    wip: Estimate
    flow_time: Estimate
    backlog: Estimate | None
    stations: Mapping[str, StationReport]
    links: Mapping[tuple[str, str], LinkReport]
    delay_criticality: Estimate
    rate: float | None
    load: float | None
    arrivals: str
    jobs: int
    seed: int
    _network: Network = field(compare=False)
    _warm_up: int = field(compare=False)
    _sample_line: str = field(compare=False)
    _caveats: tuple[str, ...] = field(compare=False)  # of the model
    _doubts: tuple[str, ...] = field(compare=False)  # about this run
    _bare: tuple[tuple[Estimate, Estimate], ...] = field(compare=False)  # with those two, and not

    def __repr__(self) -> str:
        return f"<Report with {self.arrivals}: throughput {self.throughput:.4g}>"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each station's shares of time, beside its criticality and the jobs before it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The place for all three panels; by default a new plot.

        Returns
        -------
        matplotlib.axes.Axes
            The three panels are its `child_axes`.

        Examples
        --------
        >>> import expansions, networks
        >>> ax = expansions.report(networks.tandem([2, 3], buffers=1)).plot()
        """
        from expansions._output.plots.shares import plot_shares

        delays = self.delay_criticality if self._has_delays else None
        return plot_shares(self.stations, self.links, delays, self._caption, ax)

    def draw(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the network, with the level of each link and the stations shaded by criticality.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new plot.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        LimitError
            If the network has too many parts to draw.

        Examples
        --------
        >>> import expansions, networks
        >>> ax = expansions.report(networks.tandem([2, 3], buffers=1)).draw()
        """
        levels = {ends: link.level for ends, link in self.links.items()}
        return self._network._draw_with(ax, self._criticality, levels, self._caption)

    def gantt(self, jobs: int = _GANTT_JOBS, ax: "Axes | None" = None) -> "Axes":
        """Draw the first jobs after an empty start, with their critical path marked.

        This is one run, fixed by `seed`. Its critical path is the chain of services that decides
        when the last of these jobs is finished.

        Parameters
        ----------
        jobs : int
            How many jobs to show.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new plot.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        LimitError
            If `jobs` is above 1,000, or the chart would have too many bars.

        Examples
        --------
        >>> import expansions, networks
        >>> ax = expansions.report(networks.tandem([2, 3], buffers=1)).gantt(jobs=5)
        """
        from expansions._output.plots.gantt import plot_gantt

        jobs = whole_number("jobs", jobs, least=1, most=MAX_GANTT_JOBS)
        visits = first_visits(self._network, self.rate, jobs, self.seed)
        caption = f"The first {f'{jobs} jobs' if jobs > 1 else 'job'}, with {self.arrivals}"
        if any(station.mtbf for station in self._network.stations.values()):
            caption += "; a service includes its repairs"
        return plot_gantt(visits, list(self.stations), caption, ax)

    @property
    def _totals(self) -> dict[str, Estimate]:
        return {name: value for name in TOTALS if (value := getattr(self, name)) is not None}

    @property
    def _has_delays(self) -> bool:
        return any(link.delay for link in self._network.links)

    @property
    def _criticality(self) -> dict[str | None, Estimate]:
        shares = ((name, station.criticality) for name, station in self.stations.items())
        return dict([*shares, (None, self.delay_criticality)])

    @property
    def _title(self) -> str:
        if self.rate is None:
            return f"Report, with {self.arrivals}"
        return f"Report, with {self.arrivals}, at rate {self.rate:.6g} (load {self.load:.3g})"

    @property
    def _caption(self) -> str:
        totals = (f"{TOTALS[name]} {_brief(x)}" for name, x in self._totals.items())
        return f"{self._title}\n{', '.join(totals).capitalize()}{self._sample_line}"

    def _table(self) -> Table:
        rows: list[list[Cell]] = [["network", None, None, *pair] for pair in self._totals.items()]
        for name, station in self.stations.items():
            rows += [["station", name, None, *pair] for pair in vars(station).items()]
        rows += [["link", *ends, "level", link.level] for ends, link in self.links.items()]
        if self._has_delays:
            rows.append(["delays", None, None, "criticality", self.delay_criticality])
        columns = ["element", "station", "to", "quantity", "value"]
        return Table(columns, rows, self._title, self._notes(), arrivals=self.arrivals)

    def _shown_tables(self) -> list[Table]:
        bare_values = dict(self._bare)

        def cell(estimate: Estimate) -> Cell:
            """Caveats are told once, below; and an exact 0 needs no word on its method."""
            bare = bare_values.get(estimate, estimate)
            return 0 if bare == _ZERO else bare

        totals = [[name, cell(total)] for name, total in self._totals.items()]
        stations = [[name, *map(cell, vars(row).values())] for name, row in self.stations.items()]
        if self._has_delays:
            stations.append(["(delays)", *[None] * 4, cell(self.delay_criticality)])
        links = [
            [*ends, "unlimited" if link.buffer is None else link.buffer, cell(link.level)]
            for ends, link in self.links.items()
        ]
        tables = [
            Table(["quantity", "value"], totals, self._title),
            Table(["station", *_SHARES], stations, "Stations", least_decimals=4),
            *[Table(["from", "to", "buffer", "level"], links, "Links")] * bool(links),
        ]
        tables[-1].notes = self._notes()
        return tables

    def _notes(self) -> list[str]:
        shares = self._criticality
        most = max(share.value - share.error for share in shares.values())
        leaders = [name for name, share in shares.items() if share.value + share.error >= most]
        notes = []
        if most > 0:
            leaders.sort(key=lambda name: -shares[name].value)
            names = ["the delays" if name is None else f'"{name}"' for name in leaders[:3]]
            notes.append(
                f"Most critical: {', '.join(names)}{', …' * (len(leaders) > 3)}, about equally."
                if len(leaders) > 1
                else f"Most critical: {names[0]}, with {shares[leaders[0]].value:.0%} of the "
                "critical path."
            )
        if self.jobs:
            notes.append(
                f"{self.jobs:,} jobs were measured, after a warm-up of {self._warm_up:,} in each "
                "replication."
            )
        notes += sampling_notes([*self._totals.values(), *shares.values()], self.seed)
        return notes + [f"{text[0].upper()}{text[1:]}." for text in self._caveats + self._doubts]


def gathered(
    network: Network,
    recursion: Recursion,
    point: OperatingPoint | None,
    averages: Averages,
    run: SimulatedAverages | None,
    seed: int,
    doubts: list[str],
) -> Report:
    """Repairs take a fixed share of the time in service: failures strike only a working server."""
    shares = averages.criticality or {}
    bare: dict[Estimate, Estimate] = {}

    def told(estimate: Estimate, *doubts: str) -> Estimate:
        whole = recursion.with_caveats(noted(estimate, *doubts))
        bare[whole] = estimate
        return whole

    def part_of(estimate: Estimate, share: float) -> Estimate:
        return scaled(estimate, share) if share else _ZERO

    def total(estimate: Estimate) -> Estimate:
        return told(estimate, *doubts) if estimate.basis == "sampled" else told(estimate)

    stations = {}
    for name, station in network.stations.items():
        whole = station.effective_service.mean
        working = station.service.mean / whole if whole else 1.0
        times = [part_of(averages.occupied[name], share) for share in (working, 1 - working)]
        times += [averages.blocked[name], averages.idle[name], shares.get(name, _ZERO)]
        stations[name] = StationReport(*map(told, times))
    buffers = {(link.source, link.target): link.buffer for link in network.links}
    return Report(
        throughput=total(averages.throughput),
        wip=total(averages.wip),
        flow_time=total(averages.flow_time),
        backlog=averages.backlog and total(averages.backlog),
        stations=stations,
        links={ends: LinkReport(told(averages.levels[ends]), n) for ends, n in buffers.items()},
        delay_criticality=told(shares.get(None, _ZERO)),
        rate=point.rate if point else None,
        load=point.load if point else None,
        arrivals=SATURATED if point is None else recursion.arrival_process(point.rate),
        jobs=run.jobs if run else 0,
        seed=seed,
        _network=network,
        _warm_up=run.warm_up if run else 0,
        _sample_line=sample_line(recursion.places),
        _caveats=recursion.caveats,
        _doubts=tuple(doubts),
        _bare=tuple(bare.items()),
    )
