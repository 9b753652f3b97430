"""From the text of a law to the law."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from maxplus import ModelError
from maxplus._support import nearest_name, suggestion
from networks._laws.base import Law
from networks._laws.bounding.partly_known import WHY_HIGH, Bounded, Nbue
from networks._laws.exact import as_fraction, brief, nonnegative, number_text, positive
from networks._laws.families.discrete import Atoms, Discrete
from networks._laws.families.interval import Pert, Triangular, Uniform
from networks._laws.families.measured import Samples
from networks._laws.families.phase_type import PhaseType
from networks._laws.families.shifted import TruncatedNormal, shifted
from networks._laws.families.unbounded import (
    Gamma,
    Hyperexponential,
    Lognormal,
    Weibull,
    WeibullByMean,
)
from networks._laws.syntax import Argument, Call, read_call, split_sum
from networks._measured import Folder, Selection


def _columns(table: Argument) -> tuple[Atoms, Atoms]:
    if not isinstance(table, list):
        raise ModelError("expected a table in braces, such as {3: 1/2, 5: 1/2}")
    values, seen = tuple(as_fraction(value) for value, _ in table), set()
    for value in values:
        if value in seen:
            raise ModelError(f"the value {number_text(value)} is listed twice")
        seen.add(value)
    return values, tuple(as_fraction(weight) for _, weight in table)


def _interval(kind: Callable[..., Law], **points: Any) -> Law:
    distinct = {nonnegative(name, point) for name, point in points.items()}
    return Discrete.constant(*distinct) if len(distinct) == 1 else kind(**points)


def _deviation(mean: Any, sd: Any, cv: Any) -> Fraction:
    if mean is None or (sd is None) == (cv is None):
        raise ModelError("give mean= and either sd= or cv=, those of the time itself")
    return nonnegative("sd", sd) if cv is None else nonnegative("cv", cv) * positive("mean", mean)


def _gamma_of_shape(shape: Any = 1, mean: Any = None, rate: Any = None, scale: Any = None) -> Law:
    if [mean, rate, scale].count(None) != 2:
        raise ModelError("give either mean=, rate= or scale=")
    if mean is not None:
        rate = positive("shape", shape) / positive("mean", mean)
    return Gamma(shape, rate if scale is None else 1 / positive("scale", scale))


def _gamma(shape: Any = None, sd: Any = None, cv: Any = None, **size: Any) -> Law:
    if shape is not None and sd is None and cv is None:
        return _gamma_of_shape(shape, **size)
    if shape is not None or size.keys() != {"mean"}:
        raise ModelError(f"write {_usage('gamma')}")
    sd, mean = _deviation(size["mean"], sd, cv), positive("mean", size["mean"])
    return _gamma_of_shape((mean / sd) ** 2, mean) if sd else Discrete.constant(mean)


def _erlang(k: Any, **size: Any) -> Law:
    if positive("k", k).denominator != 1:
        raise ModelError("k must be a whole number; gamma(shape, mean=) takes any shape")
    return _gamma_of_shape(k, **size)


def _lognormal(mean: Any = None, sd: Any = None, cv: Any = None) -> Law:
    deviation = _deviation(mean, sd, cv)
    return Lognormal(mean, deviation) if deviation else Discrete.constant(mean)


def _weibull(**given: Any) -> Law:
    if given.keys() == {"shape", "scale"}:
        return Weibull(**given)
    if given.keys() not in ({"mean", "shape"}, {"mean", "sd"}, {"mean", "cv"}):
        raise ModelError(f"write {_usage('weibull')}")
    mean = positive("mean", given["mean"])
    if "shape" in given:
        return WeibullByMean(mean, shape=given["shape"])
    sd = _deviation(mean, given.get("sd"), given.get("cv"))
    return WeibullByMean(mean, sd=sd) if sd else Discrete.constant(mean)


def _truncated_normal(mu: Any, sigma: Any) -> Law:
    return TruncatedNormal(mu, sigma) if nonnegative("sigma", sigma) else Discrete.constant(mu)


def _samples(folder: Folder, path: Argument, where: Any = None, **options: Any) -> Law:
    if not isinstance(path, str):
        raise ModelError('expected a file name in quotes, as in samples("times.csv")')
    if isinstance(where, list):
        if len(dict(where)) < len(where):
            raise ModelError('where names a column twice; list its values as in ["mix", "grind"]')
        where = dict(where)
    return Samples._read(folder, path, Selection.of(where, **options))


class _Form(NamedTuple):
    build: Callable[..., Law]
    usage: str
    required: tuple[str, ...]
    named_only: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()  # by name, or by place after those required


_THREE_POINTS = ("low", "mode", "high")
_SIZES = ("mean", "rate", "scale")
_MOMENTS = ("mean", "sd", "cv")
_NORMAL = (
    "truncated_normal(mu, sigma) takes the mean and deviation of a normal law and cuts off its "
    "negative times; lognormal and gamma take the mean= and sd= of the time itself"
)
_FORMS = {
    "constant": _Form(Discrete.constant, "value", ("value",)),
    "discrete": _Form(lambda table: Discrete(*_columns(table)), "{value: probability}", ("table",)),
    "uniform": _Form(partial(_interval, Uniform), "low, high", ("low", "high")),
    "triangular": _Form(partial(_interval, Triangular), "low, mode, high", _THREE_POINTS),
    "pert": _Form(partial(_interval, Pert), "low, mode, high", _THREE_POINTS),
    "exponential": _Form(_gamma_of_shape, "mean= or rate=", (), _SIZES),
    "erlang": _Form(_erlang, "k, mean= or rate= or scale=", ("k",), _SIZES),
    "gamma": _Form(
        _gamma,
        "shape, mean= or rate= or scale=; mean=, sd= or cv=",
        (),
        (*_SIZES, "sd", "cv"),
        ("shape",),
    ),
    "hyperexponential": _Form(
        lambda table: Hyperexponential(*_columns(table)), "{rate: probability}", ("table",)
    ),
    "phase_type": _Form(PhaseType, "[initial], [[generator]]", ("initial", "generator")),
    "lognormal": _Form(_lognormal, "mean=, sd= or cv=", (), _MOMENTS),
    "weibull": _Form(
        _weibull, "shape, scale; shape, mean=; mean=, sd= or cv=", (), _MOMENTS, ("shape", "scale")
    ),
    "truncated_normal": _Form(_truncated_normal, "mu, sigma", ("mu", "sigma")),
    "samples": _Form(
        _samples,
        '"times.csv", column="name"',
        ("path",),
        ("start", "end", "unit", "where", "sheet", "clock", "dates"),
        ("column",),
    ),
    "bounded": _Form(Bounded, "low, mean, high, sd=", ("low", "mean", "high"), ("sd",)),
    "nbue": _Form(Nbue, "mean=", (), ("mean",)),
}


def parse_law(text: str, folder: Folder) -> Law:
    """The law that `text` names. Files of measured times are looked for from `folder`."""
    minimum, rest = split_sum(text)
    law = _parse_term(rest, folder)
    return law if minimum is None else shifted(minimum, law)


def _parse_term(text: str, folder: Folder) -> Law:
    if re.match(r"\s*+(?:[-+−.\d]|(?:nan|inf|infinity)\s*+$)", text, re.IGNORECASE):
        return Discrete.constant(as_fraction(text))
    if not text.strip():
        raise ModelError('the service is empty; give a number or a law such as "uniform(2, 4)"')
    if re.match(r"\s*+bounded\b.*\binf", text, re.IGNORECASE):
        raise ModelError(f"bounded needs a finite high: {WHY_HIGH}")
    call = read_call(text)
    name = call.name.casefold()
    if name in ("normal", "norm", "truncnorm"):
        raise ModelError(f'unknown law "{name}": {_NORMAL}')
    if name == "truncated_normal" and call.named.keys() & _MOMENTS:
        raise ModelError(_NORMAL)
    if name not in _FORMS:
        begun = [known for known in _FORMS if len(name) > 2 and known.startswith(name)]
        nearest = begun[0] if begun else nearest_name(name, _FORMS)
        advice = f'did you mean "{nearest}"?' if nearest else f"choose from {', '.join(_FORMS)}"
        raise ModelError(f'unknown law "{call.name[:60]}"; {advice}')
    arguments = _bind(name, call)
    if name == "samples":
        return _samples(folder, **arguments)
    return _FORMS[name].build(**arguments)


def _usage(name: str) -> str:
    return ", or ".join(f"{name}({way})" for way in _FORMS[name].usage.split("; "))


def _bind(name: str, call: Call) -> dict[str, Argument]:
    """The arguments of a call by name."""
    form = _FORMS[name]
    places = form.required + form.optional
    usage, keys = _usage(name), places + form.named_only
    if len(call.positional) > len(places):
        if len(call.positional) <= len(keys):
            raise ModelError(f"{name} is ambiguous without named arguments; write {usage}")
        raise ModelError(f"too many arguments for {usage}; decimals take a point, not a comma")
    arguments = dict(zip(places, call.positional, strict=False))
    for key, value in call.named.items():
        if key not in keys:
            raise ModelError(f"{usage} has no argument {brief(key)}; {suggestion(key, keys)}")
        if key in arguments:
            raise ModelError(f"{usage} was given {key} twice")
        arguments[key] = value
    for key in form.required:
        if key not in arguments:
            why = f": {WHY_HIGH}" if (name, key) == ("bounded", "high") else ""
            raise ModelError(f"{usage} is missing its {key}{why}")
    return arguments
