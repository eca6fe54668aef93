"""The sample workspace."""

from __future__ import annotations

import json
from pathlib import Path

import ratecli
from ratecli.reports.folder import writing
from ratecli.trades.terms import json_schema

_FOLDERS = ("configs", "market_data")


def schema_text() -> str:
    return json.dumps(json_schema(), indent=1) + "\n"


def write_samples(target: Path) -> tuple[int, int]:
    """How many files were written, and how many were already there and left alone."""
    package = Path(ratecli.__file__).parent
    source = package / "samples" if (package / "samples").is_dir() else package.parent
    written = kept = 0
    with writing(target):
        for path in sorted(
            path for name in _FOLDERS for path in (source / name).rglob("*") if path.is_file()
        ):
            copy = target / path.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            try:
                with copy.open("xb") as file:
                    written += bool(file.write(path.read_bytes()))
            except FileExistsError:
                kept += 1
    return written, kept
