"""A term sheet as it is written, with each field checked on its own."""

from __future__ import annotations

import re
from datetime import date
from typing import Annotated, Any, ClassVar

from pydantic import Field, WithJsonSchema

from ratecli.dates.calendars import ROLLS
from ratecli.dates.schedule import STUBS
from ratecli.dates.tenor import MAX_YEARS, Tenor
from ratecli.errors import FieldError, InputError, at_field, quoted
from ratecli.trades.formula import KEYWORDS
from ratecli.values import scalars
from ratecli.values.schema import (
    SCALAR,
    Day,
    DayCount,
    Flag,
    Holidays,
    Lag,
    Section,
    Text,
    When,
    between,
    checked,
    choice,
    each,
    one_of,
)

Step = tuple[str | None, date | Tenor, str]
"""The key as written (None for a lone formula), when it takes effect, and the formula."""


def _steps(given: Any) -> tuple[Step, ...]:
    if not isinstance(given, dict | list):
        return ((None, Tenor(), str(given)),)
    if isinstance(given, list) or not given:
        raise InputError("expected a formula, or dates with a formula each, such as {0Y: 5%, 1Y: 6%}.")
    steps = []
    for key, formula in given.items():
        with at_field(str(key)):
            if formula is None or isinstance(formula, dict | list):
                raise InputError("expected a formula. Write one after the colon.")
            steps.append((str(key), scalars.date_or_tenor(key), str(formula)))
    return tuple(steps)


def _params(given: Any) -> dict[str, tuple[float, bool]]:
    if not isinstance(given, dict):
        raise InputError("expected names with a number each, such as {coupon: 3%}.")
    params = {}
    for name, value in given.items():
        with at_field(str(name)):
            if not re.fullmatch(r"[^\W\d]\w*", str(name)) or name.lower() in KEYWORDS:
                raise InputError("cannot be a name in a formula. Choose another, of letters, digits and _.")
            params[name] = scalars.number_and_unit(value)
    return params


def _frequency(text: Any) -> Tenor:
    tenor = Tenor.parse(text)
    if not tenor.years:
        raise InputError("a period cannot be empty. Write a tenor such as 3M.")
    return tenor


def _start(text: Any) -> date | Tenor:
    return Tenor() if scalars.plain(text) == "spot" else scalars.date_or_tenor(text)


def _notional(text: Any) -> float:
    value = scalars.amount(text)
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", str(text)):
        raise InputError(f"{text} could be {value:g} or {value * 1000:,.0f}. Write it as one of those.")
    if value <= 0:
        raise InputError(f"{quoted(text)} is not above zero. Give the size here, and the direction in side.")
    return value


def _years_or_when(text: Any) -> float | date | Tenor:
    parts = scalars.split_number(text)
    if not parts or parts[1] or scalars.read_date(text):
        return scalars.date_or_tenor(text)
    if not 0 <= float(parts[0]) <= MAX_YEARS:
        raise InputError(f"{quoted(text)} is outside the limits. Use 0 to {MAX_YEARS} years.")
    return float(parts[0])


_SCALAR_TYPES = {"type": ["string", "number"]}
_MAPPING = {"type": "object", "additionalProperties": _SCALAR_TYPES}
Steps = Annotated[
    tuple[Step, ...], checked(_steps, False), WithJsonSchema({"anyOf": [_SCALAR_TYPES, _MAPPING]})
]
Frequency = Annotated[Tenor, checked(_frequency), SCALAR]
Dates = Annotated[
    tuple[date | Tenor, ...], checked(each(scalars.date_or_tenor), False), WithJsonSchema({"type": "array"})
]
Params = Annotated[dict[str, tuple[float, bool]], checked(_params, False), WithJsonSchema(_MAPPING)]
Moment = Annotated[float | date | Tenor, checked(_years_or_when), SCALAR]


class Fixing(Section):
    at: Annotated[str, *choice("start", "end", advance="start", arrears="end")] = "start"
    days: Lag | None = None


class Accrual(Section):
    frequency: Frequency
    day_count: DayCount
    fixing: Fixing | None = None
    accrue_when: Steps | None = None
    lockout: Lag = 0
    payment_lag: Lag = 0
    swap_index: Text | None = None


class Coupon(Accrual):
    rate: Steps


class SwapLeg(Coupon):
    side: Annotated[str, *choice("pay", "receive")]


class Exercise(Section):
    first: When | None = None
    every: Frequency | None = None
    dates: Dates | None = None
    notice: Lag = 0


class NoteCall(Exercise):
    by: Annotated[str, *choice("issuer", "holder")]
    price: Steps | None = None


class SwapCall(Exercise):
    by: Annotated[str, *choice("us", "counterparty")]


class Target(Section):
    total: Text
    cap_last_coupon: Flag = False
    top_up_at_maturity: Flag = False
    leg: Annotated[int, between(1, 20, scalars.whole), SCALAR] | None = None


class Terms(Section):
    id: Text
    type: Text
    currency: Annotated[str, checked(lambda text: str(text).strip().upper()), SCALAR]
    notional: Annotated[float, checked(_notional), SCALAR]
    params: Params = Field(default_factory=dict)
    pricing: dict[str, Any] = Field(default_factory=dict)


class Sided(Terms):
    side: Annotated[str, *choice("long", "short", buy="long", sell="short")] = "long"


class Scheduled(Terms):
    start: Annotated[date | Tenor, checked(_start), SCALAR]
    maturity: When
    calendar: Holidays | None = None
    business_day: Annotated[str, *choice(*ROLLS)] = "modified_following"
    adjust_accrual: Flag = True
    end_of_month: Flag = False
    stub: Annotated[str, *choice(*STUBS)] = "short_front"


class Note(Scheduled, Sided):
    coupon: Coupon
    call: NoteCall | None = None
    target: Target | None = None
    ended_on: Day | None = None
    elsewhere: ClassVar[dict[str, str]] = {"legs": "A note has one leg, under coupon."}


class Swap(Scheduled):
    legs: tuple[SwapLeg, ...]
    call: SwapCall | None = None
    target: Target | None = None
    ended_on: Day | None = None
    elsewhere: ClassVar[dict[str, str]] = {"side": "On a swap each leg has its own side: pay or receive."}


class Swaption(Scheduled, Sided):
    legs: tuple[SwapLeg, ...]
    exercise: Exercise
    ended_on: Day | None = None


class CapFloor(Scheduled, Sided, Accrual):
    underlying: Steps
    strike: Steps


class BondOption(Sided):
    kind: Annotated[str, *choice("call", "put")]
    style: Annotated[str, *choice("european", "american")] = "european"
    expiry: Moment
    maturity: Moment
    strike: Text


TYPES: dict[str, type[Terms]] = {
    "note": Note,
    "swap": Swap,
    "cap": CapFloor,
    "floor": CapFloor,
    "swaption": Swaption,
    "bond_option": BondOption,
}


def terms_class(data: dict[str, Any]) -> tuple[str, type[Terms]]:
    if data.get("type") is None:
        raise FieldError(("type",), f"is missing. Add one of: {', '.join(TYPES)}.")
    with at_field("type"):
        name = one_of(TYPES)(data["type"])
    return name, TYPES[name]


def read_terms(data: dict[str, Any]) -> Terms:
    name, kind = terms_class(data)
    return kind.read(data | {"type": name})


def json_schema() -> dict[str, Any]:
    """For editors: a file holds one trade or a list of them."""
    definitions: dict[str, Any] = {}
    for name, kind in TYPES.items():
        schema = kind.model_json_schema()
        definitions |= schema.pop("$defs", {})
        schema["properties"]["type"] = {"const": name}
        definitions[name] = schema | {"title": name}
    rules = [{"if": {"properties": {"type": {"const": n}}}, "then": {"$ref": f"#/$defs/{n}"}} for n in TYPES]
    definitions["trade"] = {
        "type": "object",
        "required": ["type"],
        "properties": {"type": {"enum": list(TYPES)}},
        "allOf": rules,
    }
    trade = {"$ref": "#/$defs/trade"}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ratecli trade file",
        "if": {"type": "array"},
        "then": {"items": trade},
        "else": trade,
        "$defs": definitions,
    }
