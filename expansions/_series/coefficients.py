"""The coefficients of the series in λ, by the exact method or by Monte Carlo."""

import math
from concurrent.futures import Executor
from functools import partial

from maxplus import MaxPlusError
from maxplus._support import one_of, real_number, whole_number
from networks._engine import Excess, Model, bottleneck, recursion_of

from .exact import DEFAULT_MEMORY, MAX_TERMS, Budget, exact_terms, plan_series
from .floats import within_floats
from .measure_keywords import Custom, quantity
from .series import Series

DEFAULT_SAMPLES = 10**6


def coefficients(
    model: Model,
    terms: int = 5,
    *,
    at: str | None = None,
    moment: int = 1,
    tail: float | None = None,
    lateness: float | None = None,
    laplace: float | None = None,
    function: object = None,
    job: int | None = None,
    method: str = "auto",
    samples: int = DEFAULT_SAMPLES,
    seed: int | None = None,
    executor: Executor | None = None,
    memory: float = DEFAULT_MEMORY,
) -> Series:
    """The first `terms` coefficients c_k = E[q_(k+1)(D_0, …, D_k)] of E[G(W)] ~ Σ c_k λ^k.

    G gives E[W^moment] unless one other is named: P(W > tail), E[(W − lateness)⁺],
    E[exp(−laplace·W)] or E[function(W)]. W is stationary, or the wait of job `job` (0 is the first)
    after an empty start. `method` is "exact", which needs discrete services and stays within
    `memory` bytes; "monte-carlo", with `samples` draws; or "auto", exact wherever that applies.

    >>> import networks
    >>> queue = networks.tandem(["discrete({1: 1/2, 3: 1/2})"])
    >>> [str(value) for value in coefficients(queue, terms=4).values]
    ['2', '5/2', '5', '10']
    """
    asked = quantity(
        moment=moment, tail=tail, lateness=lateness, laplace=laplace, function=function
    )
    method = one_of("method", method, ("auto", "exact", "monte-carlo"))
    terms = whole_number("terms", terms, least=1, most=MAX_TERMS)
    job = None if job is None else whole_number("job", job)
    budget = Budget(real_number("memory (in bytes)", memory, least=1e6))
    recursion = recursion_of(model, at)
    recursion.require_poisson("a series in the arrival rate")
    described = partial(
        Series,
        quantity=str(asked),
        _formula=asked.formula,
        at=None if at is None else str(at),
        job=job,
        _measure=asked if isinstance(asked, Excess) else None,
        _bottleneck=partial(bottleneck, recursion),
    )
    if method == "auto":
        exact = recursion.is_discrete and not isinstance(asked, Custom)
        method = "exact" if exact else "monte-carlo"
    if method == "monte-carlo":
        from .monte_carlo import sampled_coefficients

        found = sampled_coefficients(
            recursion, asked, terms=terms, job=job, samples=samples, seed=seed, executor=executor
        )
        return described(
            values=list(found.values),
            errors=list(found.errors),
            noise=list(found.noise),
            method=found.method,
            samples=found.samples,
            seed=found.seed,
        )
    if isinstance(asked, Custom):
        raise MaxPlusError('a function of your own has no exact method; use method="monte-carlo"')
    computed = exact_terms(plan_series(recursion, asked, terms, job, budget))
    if isinstance(asked, Excess):
        return described(
            values=list(computed.values),
            errors=[0.0] * terms,
            noise=[False] * terms,
            method="exact",
        )
    with within_floats(f"a coefficient of {asked}"):
        values = [float(value) for value in computed.values]
        errors = [
            float(error) + math.ulp(value)
            for value, error in zip(values, computed.errors, strict=True)
        ]
    return described(
        values=values,
        errors=errors,
        noise=[error > abs(value) for value, error in zip(values, errors, strict=True)],
        method="exact, rounded to floats",
    )
