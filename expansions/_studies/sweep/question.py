"""What is asked at every point of a sweep, and the answer at one. This runs on the workers."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from expansions._output.rows import SweepRow
from expansions._solvers.choice import only_simulation_applies
from expansions._solvers.solved_wait import waiting_time
from expansions._studies.bounds import bounds
from expansions._studies.report.study import Options, report_at, reported_recursion, throughput_at
from maxplus import MaxPlusError, UnstableError
from maxplus._support import WorkerError
from networks import Estimate, Network
from networks._engine import (
    Excess,
    Measure,
    Model,
    Quantile,
    operating_point,
    recursion_of,
)

from .grid import Variant, digest

Level = float | None  # a load or a rate; None where material is always at hand


@dataclass(frozen=True)
class Question:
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
                if isinstance(self.measure, str):
                    row = replace(row, value=self._total(network, level, seed, executor))
                else:
                    row = replace(row, **self._waits(network, level, seed, executor))
            except Exception as error:  # one point must not cost the study
                row = marked(row, error)
            yield row

    def all_rows(self, variant: Variant, levels: list[Level]) -> list[SweepRow]:
        return list(self.rows(variant, levels))

    def blank_row(self, variant: Variant, level: Level) -> SweepRow:
        rate, load = (level, None) if self.swept == "rate" else (None, level)
        return SweepRow(variant.settings, rate, load)

    def _total(
        self, network: Model, level: Level, seed: int, executor: Executor | None
    ) -> Estimate:
        recursion, point = reported_recursion(network), None
        assert isinstance(network, Network) and isinstance(self.measure, str)
        if level is not None:
            demand: dict[str, Any] = {self.swept: level}
            point = operating_point(recursion, **demand)
        options = Options(self.method, self.tolerance, None, seed, executor)
        if self.measure != "throughput":
            return report_at(network, recursion, point, options)._totals[self.measure]
        return recursion.with_caveats(throughput_at(recursion, point, options))

    def _waits(
        self, network: Model, level: Level, seed: int, executor: Executor | None
    ) -> dict[str, Any]:
        assert not isinstance(self.measure, str)
        options: dict[str, Any] = {
            "at": self.at,
            "job": self.job,
            "tolerance": self.tolerance,
            "seed": seed,
            "executor": executor,
        }
        if self.bounds is None:
            options[self.swept] = level
            wait = waiting_time(network, method=self.method, **options)
            return {"value": wait._answer(self.measure), "rate": wait.rate, "load": wait.load}
        options[f"{self.swept}s"] = [level]
        (row,) = bounds(network, **options, **self.bounds)
        return {"lower": row.lower, "value": row.simulated, "upper": row.upper}


def marked(row: SweepRow, error: BaseException) -> SweepRow:
    if isinstance(error, WorkerError):  # no fault of this point: the whole study must stop
        raise error
    if isinstance(error, UnstableError):
        return replace(row, status="unstable", message=str(error))
    kind = "" if isinstance(error, MaxPlusError) else f"{type(error).__name__}: "
    return replace(row, status="failed", message=f"{kind}{error}"[:500].removesuffix(": "))
