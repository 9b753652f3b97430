"""What is asked at every point of a sweep, and the answer at one. This runs on the workers."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from expansions._output.rows import SweepRow
from expansions._solvers.choice import only_simulation_applies
from expansions._solvers.solved_wait import waiting_time
from expansions._studies.bounds import bounds
from expansions._studies.report.study import ReportOptions, total
from maxplus import MaxPlusError, UnstableError
from maxplus._support import WorkerError
from networks import Network
from networks._engine import Excess, Measure, Model, Quantile, operating_point, recursion_of

from .grid import Variant, digest

Level = float | None  # a load or a rate; None where material is always at hand


@dataclass(frozen=True)
class SweepQuestion:
    model: Model
    at: str | None
    job: int | None
    swept: str  # "load" or "rate"; "" where material is always at hand
    measure: Measure | str  # of the wait, or the name of one of a report's totals
    method: str
    tolerance: float | None
    bounds: dict[str, Any] | None  # further options of `bounds`, if it is asked
    seed: int

    def key(self, variant: Variant, level: Level) -> str:
        """Names a point in the journal and, with the study's seed, fixes its draws."""
        return digest([variant.name, self.swept, level])

    @property
    def quantity_name(self) -> str:
        """As journals hold it, so these texts must never change."""
        if isinstance(self.measure, str):
            return self.measure
        if isinstance(self.measure, Quantile):
            return f"Quantile(probability={self.measure.probability!r})"
        assert isinstance(self.measure, Excess)
        return f"Excess(power={self.measure.power}, threshold={self.measure.threshold!r})"

    def simulates(self, variant: Variant) -> bool:
        """Whether the points of this network are sure to be answered by simulation alone."""
        if self.bounds is not None or self.method != "auto":
            return self.method == "simulation"
        if isinstance(self.measure, str):
            return False
        other_laws = any(
            change.option in ("services", "mtbf", "mttr") for change in variant.changes
        )
        model = variant.network(self.model) if other_laws else self.model
        return only_simulation_applies(recursion_of(model, self.at, overtaking=True), self.job)

    def rows(
        self, variant: Variant, levels: list[Level], executor: Executor | None = None
    ) -> Iterator[SweepRow]:
        """One network at several loads or rates, which share what the solvers cache for it."""
        network = None
        for level in levels:
            row = self.blank_row(variant, level)
            seed = int(digest([self.seed, self.key(variant, level)])[:15], 16)
            try:
                network = network or variant.network(self.model)
                if level is not None:
                    recursion = recursion_of(network, self.at, overtaking=True)
                    point = operating_point(
                        recursion, rate=row.rate, load=row.load, stationary=False
                    )
                    row = replace(row, rate=point.rate, load=point.load)
                row = replace(row, **self._values(network, level, seed, executor))
            except Exception as error:  # one point must not cost the study
                row = marked(row, error)
            yield row

    def all_rows(self, variant: Variant, levels: list[Level]) -> list[SweepRow]:
        return list(self.rows(variant, levels))

    def blank_row(self, variant: Variant, level: Level) -> SweepRow:
        rate, load = (level, None) if self.swept == "rate" else (None, level)
        return SweepRow(variant.settings, rate, load)

    def _values(
        self, network: Model, level: Level, seed: int, executor: Executor | None
    ) -> dict[str, Any]:
        demand: dict[str, Any] = {} if level is None else {self.swept: level}
        if isinstance(self.measure, str):
            assert isinstance(network, Network)
            options = ReportOptions(self.method, self.tolerance, None, seed, executor)
            return {"value": total(self.measure, network, options, demand)}
        target: dict[str, Any] = {"at": self.at, "job": self.job}
        effort: dict[str, Any] = {"tolerance": self.tolerance, "seed": seed, "executor": executor}
        if self.bounds is None:
            wait = waiting_time(network, method=self.method, **target, **demand, **effort)
            return {"value": wait._answer(self.measure), "rate": wait.rate, "load": wait.load}
        demand = {f"{self.swept}s": [level]}
        (row,) = bounds(network, **target, **demand, **effort, **self.bounds)
        return {"lower": row.lower, "value": row.simulated, "upper": row.upper}


def marked(row: SweepRow, error: BaseException) -> SweepRow:
    if isinstance(error, WorkerError):  # no fault of this point: the whole study must stop
        raise error
    if isinstance(error, UnstableError):
        return replace(row, status="unstable", message=str(error))
    kind = "" if isinstance(error, MaxPlusError) else type(error).__name__
    return replace(row, status="failed", message=": ".join(filter(None, (kind, str(error))))[:500])
