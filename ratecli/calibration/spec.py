"""A model as the user names it: a preset, with settings and perhaps parameters."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field

from ratecli.dates.tenor import Tenor
from ratecli.errors import FieldError, InputError, at_field, quoted
from ratecli.market.bootstrap import INTERPOLATIONS
from ratecli.models.market_model.volatility import STRUCTURES
from ratecli.values import scalars
from ratecli.values.schema import (
    Day,
    Flag,
    Section,
    Term,
    Text,
    between,
    checked,
    choice,
    each,
    one_of,
)

FORMAT = 1
"""The version of saved calibrations."""

_MARKET = ("factors", "shift", "measure", "volatility", "correlation", "step", "expiries")
SETTINGS = {
    "gsmm": (*_MARKET, "swap_volatility"),
    "gsmm-published": (*_MARKET, "swap_volatility"),
    "lmm": _MARKET,
    "sabr-lmm": (*_MARKET, "beta", "nu", "correct_bias"),
    "hull-white": ("volatility", "coterminal"),
    "g2": (),
    "vasicek": (),
    "cir": (),
    "black": (),
}
"""Each preset, and the settings that it has besides `interpolation` and `parameters`."""
_PUBLISHED = {"shift": "0", "measure": "annuity", "interpolation": "quadratic_par", "expiries": "whole_years"}
_MEASURES = {"gsmm": ("spot", "annuity"), "gsmm-published": ("spot", "annuity"), "lmm": ("spot", "terminal")}
_SYNONYMS = {"hw": "hull-white", "hw1f": "hull-white", "g2++": "g2", "bachelier": "black"}

Parameters = dict[str, dict[str, float]]
"""By name and bucket. A lone value has the empty bucket."""


def _parameters(given: Any) -> Parameters:
    if not isinstance(given, dict):
        raise InputError("expected names with a value each, such as {a: 0.03, sigma: 0.7%}.")
    parameters: Parameters = {}
    for name, values in given.items():
        for bucket, value in values.items() if isinstance(values, dict) else [("", values)]:
            with at_field(str(name), *[str(bucket)] * (bucket != "")):
                parameters.setdefault(str(name), {})[str(bucket)] = scalars.number(value)
    return parameters


def _pairs(given: Any) -> dict[tuple[Tenor, Tenor], float]:
    if not isinstance(given, dict):
        raise InputError("expected pairs of tenors with a correlation each, such as {2Y/10Y: 0.79}.")
    pairs = {}
    for key, text in given.items():
        with at_field(str(key)):
            tenors, value = sorted(map(Tenor.parse, str(key).split("/"))), scalars.number(text)
            if len(set(tenors)) != 2 or len(tenors) != 2 or not -1 <= value <= 1 or not tenors[0].months:
                raise InputError("expected two tenors and a correlation from -1 to 1, such as 2Y/10Y: 0.79.")
            pairs[tenors[0], tenors[1]] = value
    return pairs


def _rows(given: Any) -> tuple[tuple[float, ...], ...]:
    rows = each(each(scalars.number))(given)
    if len({len(row) for row in rows}) != 1:
        raise InputError("expected rows of numbers, all of one length.")
    return rows


def _loadings(given: Any) -> dict[Tenor, tuple[tuple[float, ...], ...]]:
    if not isinstance(given, dict):
        raise InputError(
            "expected tenors with rows of loadings each. Write this file again with ratecli calibrate."
        )
    loadings = {}
    for key, rows in given.items():
        with at_field(str(key)):
            loadings[Tenor.parse(key)] = _rows(rows)
    return loadings


def _shift(text: Any) -> float | None:
    if scalars.plain(text) == "auto":
        return None
    if not 0 <= scalars.rate(text) <= 0.5:
        raise InputError(f"{quoted(text)} is outside the limits. Use auto, or a shift from 0% to 50%.")
    return scalars.rate(text)


def _step(text: Any) -> Tenor:
    if Tenor.parse(text) not in (Tenor(1), Tenor(3), Tenor(6), Tenor(12)):
        raise InputError(f"{quoted(text)} is not a choice here. Use one of: 1M, 3M, 6M, 1Y.")
    return Tenor.parse(text)


class CorrelationSpec(Section):
    source: Annotated[str, *choice("auto", "history", "assumed")] = "auto"
    form: Annotated[str, *choice("parametric", "raw", historical="raw")] = "parametric"
    series: Annotated[str, *choice("changes", "levels")] | None = None
    window: Term = Tenor(days=250)
    rho_inf: Annotated[float, between(-0.5, 1)] | None = None
    beta: Annotated[float, between(0, 100)] | None = None
    across: Annotated[dict[tuple[Tenor, Tenor], float], checked(_pairs, False)] = Field(default_factory=dict)
    forwards: Annotated[int, between(2, 400, scalars.whole)] | None = None
    tolerance: Annotated[float, between(0, 1000)] | None = None
    loadings: Annotated[dict[Tenor, tuple[tuple[float, ...], ...]], checked(_loadings, False)] | None = None


class Saved(Section):
    """Where a saved calibration's parameters came from. Those `fitted` move with the quotes in a scenario."""

    format: Annotated[int, checked(scalars.whole)]
    currency: Text
    asof: Day
    fitted: Annotated[tuple[str, ...], checked(each(str), False)] = ()
    any_date: Flag = False


class ModelSpec(Section):
    name: Annotated[str, *choice(*SETTINGS, **_SYNONYMS)]
    interpolation: Annotated[str, *choice(*INTERPOLATIONS)] | None = None
    factors: Annotated[int, between(1, 60, scalars.whole)] | None = None
    shift: Annotated[float | None, checked(_shift)] = None
    measure: Annotated[str, *choice("spot", "terminal", "annuity")] = "spot"
    volatility: Annotated[str, *choice(*STRUCTURES, "constant", "piecewise")] | None = None
    swap_volatility: Annotated[str, *choice(*STRUCTURES)] | None = None
    correlation: CorrelationSpec = Field(default_factory=CorrelationSpec)
    step: Annotated[Tenor, checked(_step)] = Tenor(3)
    expiries: Annotated[str, *choice("dates", "whole_years")] = "dates"
    beta: Annotated[float, between(0, 1)] = 0.5
    nu: Annotated[str, *choice("decaying", "constant")] = "decaying"
    correct_bias: Flag = True
    coterminal: Flag = True
    parameters: Annotated[Parameters, checked(_parameters, False)] = Field(default_factory=dict)
    calibration: Saved | None = None

    @property
    def key(self) -> str:
        """Equal for specs that calibrate alike."""
        return repr(self)


def model_name(text: Any) -> str:
    return one_of(SETTINGS, **_SYNONYMS)(text)


def _loosened(data: dict[str, Any]) -> dict[str, Any]:
    """Short forms: `correlation: history`, a number for `nu`, and `beta` among the parameters."""
    data = dict(data)
    if isinstance(word := data.get("correlation"), str):
        raw = scalars.plain(word) in ("raw", "historical")
        data["correlation"] = {"source": "history", "form": "raw"} if raw else {"source": word}
    if isinstance(own := data.get("parameters"), dict) and "beta" in own and "beta" not in data:
        data |= {
            "beta": own["beta"],
            "parameters": {name: value for name, value in own.items() if name != "beta"},
        }
    if scalars.split_number(data.get("nu")) and isinstance(data.get("parameters", {}), dict):
        data["parameters"] = data.get("parameters", {}) | {"nu": data["nu"]}
        data["nu"] = "decaying" if "nu_decay" in data["parameters"] else "constant"
    return data


def read_spec(data: dict[str, Any]) -> ModelSpec:
    if "name" not in data:
        raise FieldError(("name",), f"is missing. Add one of: {', '.join(SETTINGS)}.")
    with at_field("name"):
        name = model_name(data["name"])
    saved = data.get("calibration")
    if isinstance(saved, dict) and str(saved.get("format", FORMAT)) != str(FORMAT):
        raise FieldError(
            ("calibration", "format"), f"this ratecli reads format {FORMAT}. Upgrade it, or calibrate again."
        )
    allowed = (*SETTINGS[name], "interpolation", "parameters", "name", "calibration")
    for key in data:
        if key in ModelSpec.model_fields and key not in allowed:
            raise FieldError(
                (key,), f"is not a setting of {name}. Remove it; {name} has: {', '.join(allowed[:-2])}."
            )
    spec = ModelSpec.read((_PUBLISHED if name == "gsmm-published" else {}) | _loosened(data))
    with at_field("measure"):
        one_of(_MEASURES.get(name, ("spot",)))(spec.measure)
    if spec.volatility:
        with at_field("volatility"):
            one_of(("constant", "piecewise") if name == "hull-white" else STRUCTURES)(spec.volatility)
    return spec
