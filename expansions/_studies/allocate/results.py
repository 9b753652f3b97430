"""The result of a search for the best buffers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from expansions._output.result_tables import brief, sampling_notes
from expansions._output.table import Table, Tabular
from maxplus._support import StrPath, counted
from networks import Estimate, Network
from networks._engine import recursion_of, sample_line, scaled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_RUNNERS_UP = 9
_ROOM_FOR_LINKS = 50  # letters beside the other columns; more links are printed downwards

_brief = partial(brief, digits=7, negligible=1e-8)


@dataclass(frozen=True)
class BufferPlan:
    """One way to split the places, beside the plan that `allocate` chose.

    Attributes
    ----------
    buffers : mapping of (from, to) to int
        The waiting places on each link that was not held fixed.
    throughput : Estimate
        Jobs per unit of time when material never runs out.
    lead : Estimate
        The share by which the chosen plan's throughput exceeds this one. Simulated plans see the
        same services, so this is known better than the two throughputs are.

    Examples
    --------
    >>> import expansions, networks
    >>> even = expansions.allocate(networks.tandem([1, 1, 1], delays=[2, 0]), buffers=2).even
    >>> even.buffers, round(even.lead.value, 9)
    ({('s1', 's2'): 1, ('s2', 's3'): 1}, 0.5)
    """

    buffers: Mapping[tuple[str, str], int]
    throughput: Estimate
    lead: Estimate


@dataclass(frozen=True, repr=False)
class Allocation(Tabular):
    """The best split of buffer places that was found. It prints and exports as a table.

    Attributes
    ----------
    network : Network
        The model with the chosen buffers.
    buffers : mapping of (from, to) to int
        The waiting places on each link that was not held fixed.
    throughput : Estimate
        Jobs per unit of time when material never runs out: solved, or simulated on draws that the
        search did not use.
    even : BufferPlan
        The same places, split as evenly as they can be.
    runners_up : tuple of BufferPlan
        Plans that cannot be told from the chosen one; at most nine.
    next_best : tuple of BufferPlan
        Up to three of the best plans that are measurably worse.
    exhaustive : bool
        Whether every split of the places was solved or simulated.
    tried : int
        How many splits were.
    unlimited : Estimate
        The throughput with unlimited buffers on these links, which no plan exceeds.
    target : float or None
        The throughput asked for, if the number of places was to be found.
    one_fewer : Estimate or None
        With a target, the throughput of the best plan found with one place fewer.
    seed : int
        Repeats the search.

    Examples
    --------
    >>> import expansions, networks
    >>> plan = expansions.allocate(networks.tandem([1, 1, 1], delays=[2, 0]), buffers=2)
    >>> plan
    <Allocation of 2 buffer places as (2, 0): throughput 1 (exact)>
    """

    network: Network
    buffers: Mapping[tuple[str, str], int]
    throughput: Estimate
    even: BufferPlan
    runners_up: tuple[BufferPlan, ...]
    next_best: tuple[BufferPlan, ...]
    exhaustive: bool
    tried: int
    unlimited: Estimate
    seed: int
    target: float | None = None
    one_fewer: Estimate | None = None

    @property
    def places(self) -> int:
        """The places in the plan; those on fixed links do not count.

        Returns
        -------
        int

        Examples
        --------
        >>> import expansions, networks
        >>> line = networks.tandem(["exponential(mean=1)"] * 2)
        >>> expansions.allocate(line, throughput=0.79).places
        2
        """
        return sum(self.buffers.values())

    @property
    def gain(self) -> Estimate:
        """The share by which the throughput exceeds that of an even split.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import expansions, networks
        >>> line = networks.tandem([f"exponential(mean={mean})" for mean in (1, 4, 4)])
        >>> f"{expansions.allocate(line, buffers=4).gain:.1%}"
        '5.5%'
        """
        return self.even.lead

    def __repr__(self) -> str:
        sizes = tuple(self.buffers.values())
        return f"<Allocation of {_places(self.places)} as {sizes}: throughput {self.throughput}>"

    def __str__(self) -> str:
        names = self._link_names()
        if len("  ".join(names)) <= _ROOM_FOR_LINKS:
            return super().__str__()
        plans = {"chosen": self.buffers} | {n: plan.buffers for n, plan in self._shown().items()}
        rows = zip(names, *(plan.values() for plan in plans.values()), strict=True)
        return f"{self._table(links=False)}\n\n{Table(['link', *plans], rows)}"

    def save(self, path: StrPath) -> None:
        """Write the model with the chosen buffers.

        Parameters
        ----------
        path : str or path
            A .toml or .graphml file, which is replaced whole or not at all.

        Raises
        ------
        MaxPlusError
            If the file has another suffix or cannot be written.

        Examples
        --------
        >>> import expansions, networks, tempfile
        >>> plan = expansions.allocate(networks.tandem([2, 3]), buffers=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     plan.save(f"{folder}/plan.toml")
        ...     networks.load(f"{folder}/plan.toml") == plan.network
        True
        """
        self.network.save(path)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the places on each link, with the range of the runners-up and the even split.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; new axes by default.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import expansions, networks
        >>> ax = expansions.allocate(networks.tandem([2, 3, 1]), buffers=2).plot()
        """
        from expansions._output.plots.buffers import plot_buffers

        plans = [self.buffers, *(plan.buffers for plan in self.runners_up)]
        title = f"{_places(self.places)}: throughput {_brief(self.throughput)}"
        title += sample_line(recursion_of(self.network, None, overtaking=True).places)
        sizes = [list(plan.values()) for plan in plans]
        return plot_buffers(self._link_names(), sizes, self.places / len(self.buffers), title, ax)

    def _link_names(self) -> list[str]:
        return [f"{source}->{target}" for source, target in self.buffers]

    def _shown(self) -> dict[str, BufferPlan]:
        """The other plans, under their names in the table."""
        shown: dict[str, BufferPlan] = {}
        for kind, plans in (("tie", self.runners_up), ("next", self.next_best)):
            others = (plan for plan in plans if plan != self.even)
            shown |= {f"{kind} {number}": plan for number, plan in enumerate(others, start=1)}
        return shown if self.even.buffers == self.buffers else shown | {"even": self.even}

    def _table(self, *, links: bool = True) -> Table:
        rows: list[list[object]] = [["chosen", self.throughput, None, *self.buffers.values()]]
        for name, plan in self._shown().items():
            rows.append([name, plan.throughput, scaled(plan.lead, 100), *plan.buffers.values()])
        title = f"The best split found of {_places(self.places)}"
        if self.target is not None:
            title = f"A throughput of {self.target:.10g} is reached with {_places(self.places)}"
        notes = [*self._notes(), *sampling_notes((cell for row in rows for cell in row), self.seed)]
        columns = ["plan", "throughput", "lead (%)", *(self._link_names() if links else ())]
        return Table(columns, [row[: len(columns)] for row in rows], title, notes)

    def _notes(self) -> list[str]:
        notes = [
            "Throughput is in jobs per unit of time, when material never runs out. The lead is how "
            "much more the chosen plan gives."
        ]
        if self.runners_up:
            more = "; there may be more" * (len(self.runners_up) == MOST_RUNNERS_UP)
            notes.append(f"A tie is a runner-up that cannot be told from the chosen plan{more}.")
        if self.even.buffers == self.buffers:
            notes.append("The chosen plan is the even split.")
        else:
            notes.append(f"Gain over an even split: {_brief(scaled(self.gain, 100))} %.")
        if self.exhaustive:
            notes.append(f"The search was exhaustive: {counted(self.tried, 'split')}.")
        else:
            digits = math.log10(math.comb(self.places + len(self.buffers) - 1, self.places))
            notes.append(
                f"The search was not exhaustive: it tried {self.tried:,} of about "
                f"10^{digits:.0f} splits, so a better one may exist."
            )
        if self.target is not None and self.one_fewer is not None:
            short = self.one_fewer.value + self.one_fewer.error < self.target
            notes.append(
                f"With {_places(self.places - 1)}, the best split found gives "
                f"{_brief(self.one_fewer)}, which "
                + ("falls short." if short else "cannot be told from the target.")
            )
        notes.append(f"Unlimited buffers on these links would give {_brief(self.unlimited)}.")
        return notes


def _places(count: int) -> str:
    return counted(count, "buffer place")
