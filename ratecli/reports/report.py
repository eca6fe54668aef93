"""A report is named columns and rows; it is written as CSV or JSON."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

Row = dict[str, Any]

_OWN_TEXT = ("bucket", "strike")
"""Columns that never hold a user's text, and may begin with a sign."""


@dataclass(frozen=True, slots=True)
class Report:
    """`name` is the file's, without .csv. Rows may carry more keys than there are columns."""

    name: str
    columns: tuple[str, ...]
    rows: list[Row]

    def csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([inert(column) for column in self.columns])
        for row in self.rows:
            values = ((column, row.get(column)) for column in self.columns)
            writer.writerow(
                [
                    inert(value) if isinstance(value, str) and column not in _OWN_TEXT else value
                    for column, value in values
                ]
            )
        return text.getvalue()

    def records(self) -> list[Row]:
        return [{column: row.get(column) for column in self.columns} for row in self.rows]

    def json(self) -> str:
        return json.dumps(self.records(), indent=1, default=str, allow_nan=False) + "\n"


def printable(text: str) -> str:
    """With nothing that a terminal would obey."""
    return "".join(c if c.isprintable() else " " if c in "\n\t" else ascii(c)[1:-1] for c in text)


def inert(text: str) -> str:
    """With nothing that a spreadsheet would run."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def grouped(rows: Iterable[Row], *keys: str) -> list[tuple[tuple[Any, ...], list[Row]]]:
    """In order of first appearance."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for key, members in groupby(rows, lambda row: tuple(row.get(name) for name in keys)):
        groups.setdefault(key, []).extend(members)
    return list(groups.items())
