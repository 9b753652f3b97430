"""From the text of a law to the law."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from maxplus import ModelError
from maxplus._support import nearest_name, suggestion

from .base import Law
from .exact import as_fraction, brief, nonnegative, number_text, positive
from .families.discrete import Atoms, Discrete
from .families.interval import Pert, Triangular, Uniform
from .families.measured import Folder
from .families.partly_known import WHY_HIGH, Bounded, Nbue
from .families.phase_type import PhaseType
from .families.unbounded import Gamma, Hyperexponential, Lognormal, Weibull
from .syntax import Argument, Call, read_call


def _columns(table: Argument) -> tuple[Atoms, Atoms]:
    if not isinstance(table, list):
        raise ModelError("expected a table in braces, such as {3: 1/2, 5: 1/2}")
    seen = set()
    for value, _ in table:
        if value in seen:
            raise ModelError(f"the value {number_text(value)} is listed twice")
        seen.add(value)
    return tuple(value for value, _ in table), tuple(weight for _, weight in table)


def _interval(kind: Callable[..., Law], **points: Any) -> Law:
    distinct = {nonnegative(name, point) for name, point in points.items()}
    return Discrete.constant(*distinct) if len(distinct) == 1 else kind(**points)


def _gamma(shape: Any = 1, mean: Any = None, rate: Any = None) -> Law:
    if (mean is None) == (rate is None):
        raise ModelError("give either mean= or rate=")
    return Gamma(shape, rate if mean is None else positive("shape", shape) / positive("mean", mean))


def _erlang(k: Any, mean: Any = None, rate: Any = None) -> Law:
    if positive("k", k).denominator != 1:
        raise ModelError("k must be a whole number; gamma(shape, mean=) takes any shape")
    return _gamma(k, mean, rate)


def _lognormal(mean: Any = None, sd: Any = None) -> Law:
    if mean is None or sd is None:
        raise ModelError("give mean= and sd=, those of the time itself")
    return Lognormal(mean, sd) if nonnegative("sd", sd) else Discrete.constant(mean)


def _samples(folder: Folder, path: Argument, column: Any = None) -> Law:
    if not isinstance(path, str):
        raise ModelError('expected a file name in quotes, as in samples("times.csv")')
    return folder.samples(path, column)


class _Form(NamedTuple):
    build: Callable[..., Law]
    usage: str
    required: tuple[str, ...]
    named_only: tuple[str, ...] = ()


_THREE_POINTS = ("low", "mode", "high")
_FORMS = {
    "constant": _Form(Discrete.constant, "value", ("value",)),
    "discrete": _Form(lambda table: Discrete(*_columns(table)), "{value: probability}", ("table",)),
    "uniform": _Form(partial(_interval, Uniform), "low, high", ("low", "high")),
    "triangular": _Form(partial(_interval, Triangular), "low, mode, high", _THREE_POINTS),
    "pert": _Form(partial(_interval, Pert), "low, mode, high", _THREE_POINTS),
    "exponential": _Form(_gamma, "mean= or rate=", (), ("mean", "rate")),
    "erlang": _Form(_erlang, "k, mean= or rate=", ("k",), ("mean", "rate")),
    "gamma": _Form(_gamma, "shape, mean= or rate=", ("shape",), ("mean", "rate")),
    "hyperexponential": _Form(
        lambda table: Hyperexponential(*_columns(table)), "{rate: probability}", ("table",)
    ),
    "phase_type": _Form(PhaseType, "[initial], [[generator]]", ("initial", "generator")),
    "lognormal": _Form(_lognormal, "mean=, sd=", (), ("mean", "sd")),
    "weibull": _Form(Weibull, "shape, scale", ("shape", "scale")),
    "samples": _Form(_samples, '"times.csv", column="name"', ("path",), ("column",)),
    "bounded": _Form(Bounded, "low, mean, high, sd=", ("low", "mean", "high"), ("sd",)),
    "nbue": _Form(Nbue, "mean=", (), ("mean",)),
}


def parse_law(text: str, folder: Folder) -> Law:
    """The law that `text` names. Files of measured times are looked for from `folder`."""
    if re.match(r"\s*+(?:[-+−.\d]|(?:nan|inf|infinity)\s*+$)", text, re.IGNORECASE):
        return Discrete.constant(as_fraction(text))
    if not text.strip():
        raise ModelError('the service is empty; give a number or a law such as "uniform(2, 4)"')
    if re.match(r"\s*+bounded\b.*\binf", text, re.IGNORECASE):
        raise ModelError(f"bounded needs a finite high: {WHY_HIGH}")
    call = read_call(text)
    name = call.name.casefold()
    if name == "normal":
        raise ModelError('unknown law "normal": it allows negative times; try lognormal or gamma')
    if name not in _FORMS:
        begun = [known for known in _FORMS if len(name) > 2 and known.startswith(name)]
        nearest = begun[0] if begun else nearest_name(name, _FORMS)
        advice = f'did you mean "{nearest}"?' if nearest else f"choose from {', '.join(_FORMS)}"
        raise ModelError(f'unknown law "{call.name[:60]}"; {advice}')
    arguments = _bind(name, call)
    if name == "samples":
        return _samples(folder, **arguments)
    return _FORMS[name].build(**arguments)


def _bind(name: str, call: Call) -> dict[str, Argument]:
    """The arguments of a call by name."""
    form = _FORMS[name]
    usage, keys = f"{name}({form.usage})", form.required + form.named_only
    places = keys if name == "samples" else form.required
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
