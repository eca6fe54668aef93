"""Validated mappings: pydantic, with errors in this project's words."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from datetime import date
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError, WithJsonSchema, model_validator

from ratecli.dates.calendars import Calendar
from ratecli.dates.daycount import parse_day_count
from ratecli.dates.tenor import Tenor
from ratecli.errors import FieldError, InputError, at_field, quoted, suggest
from ratecli.values import scalars

SCALAR = WithJsonSchema({"type": ["string", "number"]})


class _Refusal(ValueError):
    """Carries our own error through pydantic, which adds the path."""

    def __init__(self, error: InputError) -> None:
        self.error = error if isinstance(error, FieldError) else FieldError((), str(error))


def checked(read: Callable[[Any], Any], single: bool = True) -> PlainValidator:
    def validate(value: Any) -> Any:
        try:
            if single and isinstance(value, dict | list):
                raise InputError("expected a single value. Check the indentation.")
            return read(value)
        except InputError as error:
            raise _Refusal(error) from None

    return PlainValidator(validate)


def one_of(choices: Iterable[str], **synonyms: str) -> Callable[[Any], str]:
    """Letter case is free, and so is the choice between a space, a hyphen and an underscore."""

    def key(text: object) -> str:
        return scalars.plain(text).replace("-", "_").replace(" ", "_")

    names = {key(choice): choice for choice in choices}

    def read(text: Any) -> str:
        if found := names.get(key(text)) or synonyms.get(key(text)):
            return found
        raise InputError(f"{quoted(text)} is not a choice here. {suggest(text, names.values())}")

    return read


def choice(*choices: str, **synonyms: str) -> tuple[PlainValidator, WithJsonSchema]:
    """Metadata for `Annotated[str, *choice(…)]`."""
    return checked(one_of(choices, **synonyms)), WithJsonSchema({"enum": [*choices, *synonyms]})


def between(low: float, high: float, read: Callable[[Any], float] = scalars.number) -> PlainValidator:
    def validate(text: Any) -> float:
        value = read(text)
        if not low <= value <= high:
            raise InputError(f"{quoted(text)} is outside the limits. Use a value from {low:,} to {high:,}.")
        return value

    return checked(validate)


def each(read: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    """A list, of which one item may stand alone."""

    def read_all(items: Any) -> tuple[Any, ...]:
        values = []
        for position, item in enumerate(items if isinstance(items, list | tuple) else [items]):
            with at_field(position):
                values.append(read(item))
        return tuple(values)

    return read_all


def _flag(text: Any) -> bool:
    return one_of(("true", "false"), yes="true", no="false", on="true", off="false")(text) == "true"


Text = Annotated[str, checked(lambda text: str(text).strip()), SCALAR]
Flag = Annotated[bool, checked(_flag), WithJsonSchema({"type": "boolean"})]
Number = Annotated[float, checked(scalars.number), SCALAR]
Day = Annotated[date, checked(scalars.iso_date), SCALAR]
Term = Annotated[Tenor, checked(Tenor.parse), SCALAR]
When = Annotated[date | Tenor, checked(scalars.date_or_tenor), SCALAR]
Lag = Annotated[int, between(0, 400, scalars.whole), SCALAR]
DayCount = Annotated[str, checked(parse_day_count), SCALAR]
Holidays = Annotated[Calendar, checked(lambda text: Calendar.parse(str(text))), SCALAR]


class Section(BaseModel):
    """A mapping that refuses unknown keys and keys left blank."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    elsewhere: ClassVar[dict[str, str]] = {}
    """Advice for keys that users put here but that belong somewhere else."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        if not isinstance(data, dict):
            keys = ", ".join(list(cls.model_fields)[:4])
            raise _Refusal(InputError(f"expected keys with values, such as {keys}. Check the indentation."))
        for key, value in data.items():
            if key not in cls.model_fields:
                advice = cls.elsewhere.get(key) or suggest(key, cls.model_fields)
                raise _Refusal(FieldError((str(key),), f"unknown key. {advice}"))
            if value is None:
                raise _Refusal(FieldError((key,), "has no value. Give it one, or remove the key."))
        return data

    @classmethod
    def read(cls, data: Any) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as failure:
            errors = [_translate(error) for error in failure.errors()]
            errors[0].others = tuple(errors[1:])
            raise errors[0] from None


def _translate(error: Any) -> FieldError:
    path, cause = tuple(error["loc"]), error.get("ctx", {}).get("error")
    if isinstance(cause, _Refusal):
        return FieldError((*path, *cause.error.path), cause.error.message)
    if error["type"] == "missing":
        return FieldError(path, "is missing. Add it.")
    wanted = "a list" if error["type"] in ("list_type", "tuple_type") else "keys with values"
    return FieldError(path, f"expected {wanted}. Check the indentation.")
