"""What import-linter cannot see of the layout, and that it has room for a new law or solver."""

import ast
import math
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import expansions
import networks
from expansions._solvers import choice
from expansions._solvers.solver import METHODS, Solver, linear_poisson_obstacle
from maxplus import LimitError
from networks import queues
from networks._engine import MEAN
from networks._laws.reading import parser

ROOT = Path(__file__).parents[1]

# Members of public classes that are hidden from users, but that another package may use.
SHARED_MEMBERS = {
    "maxplus": {},
    "networks": {"Expression": "_node"},
    "expansions": {
        "Law": "_accuracy _extreme _has_moment _identity _inversion_error _is_known _label _parts "
        "_phases _with_parts",
        "Discrete": "_atom_count _float_probabilities _float_values",
        "Samples": "_total",
        "Network": "_draw_with _station _target_events",
        "WaitingTime": "_answer _estimate _point _recursion _tail_curve",
    },
}
OF_LIBRARIES = {"_asdict", "_exit", "_fields", "_getframe", "_impl", "_make", "_replace"}


@pytest.mark.parametrize("package", SHARED_MEMBERS)
def test_only_the_listed_private_members_cross_packages(package):
    used, defined = set(), set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Attribute):
                (used if isinstance(node.ctx, ast.Load) else defined).add(node.attr)
            elif isinstance(node, ast.FunctionDef):
                defined.add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined.add(node.id)
    foreign = {name for name in used - defined if name[0] == "_" and name[-1] != "_"}
    unlisted = foreign - OF_LIBRARIES - set(" ".join(SHARED_MEMBERS[package].values()).split())
    assert not unlisted


@dataclass(frozen=True, repr=False)
class Ramp(networks.Law):
    """P(X ≤ x) = (x / high)², which is also triangular(0, high, high)."""

    high: Fraction
    low = Fraction(0)

    def __str__(self):
        return f"ramp({self.high})"

    def _moment(self, r):
        return float(self.high) ** r * 2 / (2 + r)

    def _cdf(self, x):
        return np.clip(x / float(self.high), 0, 1) ** 2

    def _sf(self, x):
        return 1 - self._cdf(x)

    def _ppf(self, u):
        return float(self.high) * np.sqrt(u)

    def _excess(self, x):
        share = np.minimum(x / float(self.high), 1)
        return float(self.high) * (1 - share) ** 2 * (2 + share) / 3

    def _log_density(self, x):
        return np.where(x <= self.high, np.log(2 * x / float(self.high) ** 2), -math.inf)


def figures(service, path):
    networks.tandem([service, 1.5], buffers=1).replace(mtbf=20, mttr=2).save(path)
    line = networks.load(path)
    plain = networks.tandem([service])
    (row,) = expansions.bounds(plain, loads=0.5, simulate=False)
    return [
        networks.simulate(line, rate=0.2, jobs=10**5, seed=1).mean().value,
        expansions.report(line, jobs=10**5, seed=1).throughput.value,
        row.lower.value,
        row.upper.value,
        *expansions.coefficients(plain, terms=3, samples=10**4, seed=1).values,
        expansions.sweep(plain, loads=0.5, servers=[1], seed=1)[0].value.value,
        queues.MG1(0.3, service).remaining_service(1, 2).mean(),
        queues.GIM1K(service, 1, 5).mean_wait,
    ]


def test_a_new_law_is_a_class_and_a_line(monkeypatch, tmp_path):
    monkeypatch.setitem(parser._FORMS, "ramp", parser._Form(Ramp, "high", ("high",)))
    path = tmp_path / "line.toml"
    assert figures("ramp(3)", path) == pytest.approx(figures("triangular(0, 3, 3)", path), rel=0.01)


class PollaczekKhinchine(Solver):
    method = "direct"

    @staticmethod
    def obstacle(recursion, job):
        alone = job is None and len(recursion.services) == 1
        return linear_poisson_obstacle(recursion) or ("" if alone else "one station")

    def cost(self, measure, tolerance):
        return 0.0

    def answer(self, measure, tolerance, work):
        if measure != MEAN:
            raise LimitError("the formula gives only the mean")
        (law,) = self.recursion.services.values()
        wait = self.rate * law.moment(2) / 2 / (1 - self.rate * law.mean)
        return networks.Estimate(law.mean + wait, 1e-14, "formula", basis="proven")


def test_a_new_solver_is_a_class_and_a_line(monkeypatch):
    monkeypatch.setattr(choice, "SOLVERS", (PollaczekKhinchine, *choice.SOLVERS))
    queue = networks.tandem(["uniform(1, 3)"])
    found = [
        expansions.waiting_time(queue, load=0.5).mean(),
        expansions.bounds(queue, loads=0.5, simulate=False)[0].upper,
        expansions.bounds(queue, loads=0.5, proven=True)[0].upper,
        expansions.max_rate(queue, 5),
        expansions.sweep(queue, loads=0.5)[0].value,
    ]
    assert {estimate.method for estimate in found} == {"formula"}


def test_every_solver_can_be_asked_for():
    """One with a method of another name would never get a turn."""
    assert {solver.method for solver in choice.SOLVERS} <= set(METHODS)
