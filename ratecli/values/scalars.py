"""Single values from text."""

import math
import re
from datetime import date, datetime
from decimal import Decimal

from ratecli.dates.tenor import Tenor
from ratecli.errors import InputError, quoted

UNITS = {"%": -2, "bp": -4, "bps": -4}
"""Powers of ten."""
LARGEST_BARE_RATE = 0.25
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?) ?(%|bps?)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([,_' ])\d{3})(?:\1\d{3})*(?:\.\d+)?", re.ASCII)
_MULTIPLES = {"k": 3, "m": 6, "mm": 6, "mn": 6, "bn": 9}


def plain(text: object) -> str:
    """Lower case, with the spaces and minus signs of word processors made ordinary."""
    return " ".join(str(text).lower().replace("−", "-").replace("–", "-").replace("％", "%").split())


def scaled(digits: str, exponent: int) -> float:
    """Scaled in decimal, so that 5.25% is the same float wherever it is written."""
    value = float(Decimal(digits).scaleb(exponent))
    if not math.isfinite(value) or abs(value) > 1e18:
        raise InputError(f"{quoted(digits)} is too large. Check it.")
    return value


def split_number(text: object) -> tuple[str, str | None] | None:
    """The digits and the unit; None if it is no number."""
    match = _NUMBER.fullmatch(plain(text))
    return (match[1], match[2]) if match and len(match[1]) < 60 else None


def number_and_unit(text: object) -> tuple[float, bool]:
    """The value, and whether it had a unit."""
    parts = split_number(text)
    if parts is None:
        hint = (
            "Use a point for decimals" if re.search(r"\d,\d", str(text)) else "Write it as 3%, 25bp or 0.03"
        )
        raise InputError(f"{quoted(text)} is not a number. {hint}.")
    return scaled(parts[0], UNITS.get(parts[1] or "", 0)), parts[1] is not None


def number(text: object) -> float:
    return number_and_unit(text)[0]


def bare_rate_error(value: float, name: str = "") -> InputError:
    subject = f"{name} is {value:g}, which" if name else f"{value:g}"
    return InputError(
        f"{subject} would be a rate of {value:.0%}. Write {value:g}% or {value:g}bp, or else {value:.0%}."
    )


def rate(text: object) -> float:
    value, has_unit = number_and_unit(text)
    if not has_unit and abs(value) > LARGEST_BARE_RATE:
        raise bare_rate_error(value)
    return value


def amount(text: object) -> float:
    """`5000000`, `5,000,000`, `5_000_000`, `5e6`, `5m`."""
    words = plain(text)
    digits = words.rstrip("kmnb ")
    suffix = words[len(digits) :].strip()
    if match := _GROUPED.fullmatch(digits):
        digits = digits.replace(match[1], "")
    parts = split_number(digits.replace("_", ""))
    if not parts or parts[1] or (suffix and suffix not in _MULTIPLES):
        raise InputError(f"{quoted(text)} is not an amount. Write it as 5000000, 5,000,000 or 5m.")
    return scaled(parts[0], _MULTIPLES.get(suffix, 0))


def whole(text: object) -> int:
    if re.fullmatch(r"\d{1,30}", plain(text), re.ASCII):
        return int(plain(text))
    try:
        value = amount(text)
    except InputError:
        value = 0.5
    if value != int(value):
        raise InputError(f"{quoted(text)} is not a whole number. Write one such as 100.")
    return int(value)


def read_date(text: object) -> date | None:
    """A date with its year first or its month named; None if it does not look like one."""
    if isinstance(text, date):
        return text.date() if isinstance(text, datetime) else text
    words = plain(text)
    named = re.fullmatch(r"(?:(\d\d?)[ -]?([a-z]{3})[a-z]*|([a-z]{3})[a-z]* (\d\d?),?)[ -]?(\d{4})", words)
    if named and (month := named[2] or named[3]) in MONTHS:
        words = f"{named[5]}-{MONTHS.index(month) + 1}-{named[1] or named[4]}"
    match = re.fullmatch(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)(?:[ t]00:00(?::00)?z?)?", words, re.ASCII)
    if not match or (not match[2] and len(match[3] + match[4]) < 4):
        return None
    try:
        day = date(int(match[1]), int(match[3]), int(match[4]))
    except ValueError:
        raise InputError(f"there is no such day as {quoted(text)}. Write it as year-month-day.") from None
    if not 1902 <= day.year <= 2150:
        raise InputError(f"{day} is outside the years 1902 to 2150. Check it.")
    return day


def iso_date(text: object) -> date:
    if day := read_date(text):
        return day
    raise InputError(f"{quoted(text)} is not a date. Write it as 2020-10-30.")


def date_or_tenor(text: object) -> date | Tenor:
    if isinstance(text, Tenor):
        return text
    if day := read_date(text):
        return day
    if Tenor.read(text) is None:
        raise InputError(f"{quoted(text)} is neither a date nor a tenor. Write it as 2020-10-30 or 10Y.")
    return Tenor.parse(text)
