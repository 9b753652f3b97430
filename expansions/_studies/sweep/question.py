"""What is asked at every point of a sweep, and the answer at one. This runs on the workers."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from expansions._output.rows import SweepRow
from expansions._solvers.choice import only_simulation_applies
from expansions._solvers.solved_wait import waiting_time
from expansions._studies.bounds import bounds
from maxplus import MaxPlusError, UnstableError
from maxplus._support import WorkerError
from networks._engine import Measure, Model, operating_point, recursion_of

from .grid import Variant, digest


@dataclass(frozen=True)
class Question:
    model: Model
    at: str | None
    job: int | None
    swept: str  # "load" or "rate"
    measure: Measure
    method: str
    tolerance: float | None
    bounds: dict[str, Any] | None  # further options of `bounds`, if it is asked
    seed: int

    def key(self, variant: Variant, level: float) -> str:
        """Names a point in the journal and, with the study's seed, fixes its draws."""
        return digest([variant.name, self.swept, level])

    def simulates(self, variant: Variant) -> bool:
        """Whether the points of this network are sure to be answered by simulation alone."""
        if self.bounds is not None or self.method != "auto":
            return self.method == "simulation"
        other_laws = any(change.option == "services" for change in variant.changes)
        model = variant.network(self.model) if other_laws else self.model
        return only_simulation_applies(recursion_of(model, self.at, overtaking=True), self.job)

    def rows(
        self, variant: Variant, levels: list[float], executor: Executor | None = None
    ) -> Iterator[SweepRow]:
        """One network at several loads or rates, which share what the solvers cache for it."""
        network = variant.network(self.model)
        for level in levels:
            row = self.blank_row(variant, level)
            try:
                recursion = recursion_of(network, self.at, overtaking=True)
                point = operating_point(recursion, **{self.swept: level}, stationary=False)
                row = replace(row, rate=point.rate, load=point.load)
                row = replace(row, **self._figures(network, variant, level, executor))
            except Exception as error:  # one point must not cost the study
                row = marked(row, error)
            yield row

    def all_rows(self, variant: Variant, levels: list[float]) -> list[SweepRow]:
        return list(self.rows(variant, levels))

    def blank_row(self, variant: Variant, level: float) -> SweepRow:
        rate, load = (level, None) if self.swept == "rate" else (None, level)
        return SweepRow(variant.settings, rate, load)

    def _figures(
        self, network: Model, variant: Variant, level: float, executor: Executor | None
    ) -> dict[str, Any]:
        options: dict[str, Any] = {
            "at": self.at,
            "job": self.job,
            "tolerance": self.tolerance,
            "seed": int(digest([self.seed, self.key(variant, level)])[:15], 16),
            "executor": executor,
        }
        if self.bounds is None:
            options[self.swept] = level
            wait = waiting_time(network, method=self.method, **options)
            return {"value": wait._answer(self.measure)}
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
