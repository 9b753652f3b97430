"""The coefficients of the series in λ: exact, as formulas, or by Monte Carlo."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from maxplus import MaxPlusError
from maxplus._support import keyword, one_of, real_number, whole_number
from networks._engine import (
    Discrete,
    Excess,
    Expectation,
    Model,
    Recursion,
    bottleneck,
    recursion_of,
    why_not_markov,
)

from .budget import DEFAULT_MEMORY, WORK_A_NANOSECOND, Budget
from .exact import MAX_TERMS, exact_terms, plan_series
from .floats import within_floats
from .formulas import require_sympy
from .measure_keywords import Custom, Quantity, is_moment, quantity
from .remainders import ExactTerms
from .series import Series

DEFAULT_SAMPLES = 10**6

# What "auto" spends on phase-type terms before it samples, within the limits of "exact".
_WORTH = 2  # times the cost of sampling, since exact terms are the better answer
_LEAST_TIME = 2e9  # nanoseconds of one core; sampling takes half of that to load scipy's sequences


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
    symbolic: bool = False,
) -> Series:
    """Expand the mean wait, or a moment or tail of it, in powers of the Poisson arrival rate λ.

    With W the wait and D_n the critical path across n jobs, the coefficient of λ^k is
    E[q_(k+1)(D_0, …, D_k)]; see `q_k`. Give at most one of `moment`, `tail`, `lateness`, `laplace`
    and `function`.

    Parameters
    ----------
    model : Network or EventGraph
        The system. No station that can delay the target may overtake.
    terms : int
        How many coefficients to find, starting with that of λ^0.
    at : str, optional
        W ends when service starts at this station. By default W is the sojourn time.
    moment : int
        Expand E[W^moment].
    tail : float, optional
        Expand P(W > tail).
    lateness : float, optional
        Expand E[(W − lateness)⁺].
    laplace : float, optional
        Expand E[exp(−laplace·W)].
    function : callable or sympy expression, optional
        Expand E[function(W)], by Monte Carlo.
    job : int, optional
        W is the wait of this job after an empty start; 0 is the first. By default it is stationary.
    method : {"auto", "exact", "monte-carlo"}
        "exact" needs services that are all constant or discrete, or all phase-type with no delays.
        "auto" is exact for the first kind, and for the second unless sampling is much quicker;
        otherwise it samples. For phase-type services its values are always floats.
    samples : int
        The number of Monte Carlo draws.
    seed : int, optional
        Makes the draws repeatable.
    executor : concurrent.futures.Executor, optional
        Where the draws are made. The default is every local core.
    memory : float
        The bytes that the exact method may use.
    symbolic : bool
        Give each term as a sympy expression in the symbols `mu_<station>`, each of which is 1 over
        that station's mean service time. It needs phase-type services.

    Returns
    -------
    Series
        The coefficients, with their errors.

    Raises
    ------
    LimitError
        If exact terms or formulas are past a size limit. The message says how many can be had.
    MaxPlusError
        If the method does not apply to the model, or the arrivals are not Poisson.

    Examples
    --------
    >>> from expansions import coefficients
    >>> import networks
    >>> queue = networks.tandem(["discrete({1: 1/2, 3: 1/2})"])
    >>> [str(value) for value in coefficients(queue, terms=4).values]
    ['2', '5/2', '5', '10']
    >>> coefficients(networks.tandem(["erlang(2, mean=1)"]), terms=2, symbolic=True).values
    [1/mu_s1, 3/(4*mu_s1**2)]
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
    if symbolic:
        found = _formulas(recursion, asked, terms, job, method)
    else:
        found = _exact(recursion, asked, terms, job, method, budget, samples)
    if not found:
        from .monte_carlo.estimate import sampled_coefficients

        drawn = sampled_coefficients(
            recursion, asked, terms=terms, job=job, samples=samples, seed=seed, executor=executor
        )
        found = vars(drawn)
    return Series(
        **found,
        quantity=str(asked),
        _formula=asked.formula,
        at=None if at is None else str(at),
        job=job,
        _measure=None if isinstance(asked, Custom) else asked,
        _caveats=recursion.caveats,
        _bottleneck=partial(bottleneck, recursion),
    )


def _exact(
    recursion: Recursion,
    asked: Quantity,
    terms: int,
    job: int | None,
    method: str,
    budget: Budget,
    samples: int,
) -> dict[str, Any]:
    """The fields of the series; none where it is to be sampled."""
    sample = f"use {keyword('method', 'monte-carlo')}"
    if method == "monte-carlo":
        return {}
    if isinstance(asked, Custom):
        if method == "auto":
            return {}
        raise MaxPlusError(f"a function of your own has no exact method; {sample}")
    if recursion.is_discrete:
        computed = exact_terms(plan_series(recursion, asked, terms, job, budget))
        return (
            _unrounded(computed.values) if isinstance(asked, Excess) else _floats(computed, asked)
        )
    if reason := why_not_markov(recursion):
        if method == "auto":
            return {}
        node = next(n for n, law in recursion.services.items() if not isinstance(law, Discrete))
        raise MaxPlusError(
            f'station "{recursion.stations[node]}": {recursion.services[node]._label()} is not '
            f"discrete, and the network is not Markov: {reason}. Exact coefficients need the one "
            f"or the other; Monte Carlo takes any full law, so {sample}"
        )
    from .phase_type import phase_terms, phase_terms_if_cheap

    if method == "exact":
        computed = phase_terms(recursion, asked, terms, job, budget)
        return _unrounded(computed.values) if is_moment(asked) else _floats(computed, asked)
    from .monte_carlo.estimate import sampling_time

    time = max(_WORTH * sampling_time(recursion, terms, job, samples), _LEAST_TIME)
    budget = replace(budget, work=min(WORK_A_NANOSECOND * time, budget.work))
    cheap = phase_terms_if_cheap(recursion, asked, terms, job, budget)
    return _floats(cheap, asked) if cheap else {}


def _formulas(
    recursion: Recursion, asked: Quantity, terms: int, job: int | None, method: str
) -> dict[str, Any]:
    without = f"leave out {keyword('symbolic')}"
    if method == "monte-carlo" or isinstance(asked, Custom):
        raise MaxPlusError(f"Monte Carlo gives numbers and no formulas; {without}")
    reason = why_not_markov(recursion) or (recursion.is_constant and "no service takes any time")
    if reason:
        raise MaxPlusError(
            f"formulas need a Markov chain, and this network is not Markov: {reason}; {without}"
        )
    from .phase_type import phase_formulas

    require_sympy()
    formulas, values = phase_formulas(recursion, asked, terms, job)
    return _unrounded(formulas.to_sympy()) | {"_precise": values, "_formulas": formulas}


def _unrounded(values: Sequence[Any]) -> dict[str, Any]:
    errors, noise = [0.0] * len(values), [False] * len(values)
    return {"values": list(values), "errors": errors, "noise": noise, "method": "exact"}


def _floats(computed: ExactTerms, asked: Expectation) -> dict[str, Any]:
    with within_floats(f"a coefficient of {asked}"):
        values = [float(value) for value in computed.values]
        errors = [
            float(error) + math.ulp(value) if error or value != precise else 0.0
            for value, precise, error in zip(values, computed.values, computed.errors, strict=True)
        ]
    return {
        "values": values,
        "errors": errors,
        "noise": [error > abs(value) for value, error in zip(values, errors, strict=True)],
        "method": "exact, rounded to floats",
        "_precise": list(computed.values),
    }
