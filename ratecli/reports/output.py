"""All that a command has to show, and the files that it makes of that."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import yaml

from ratecli import __version__
from ratecli.errors import Note
from ratecli.reports.report import Report


@dataclass
class Output:
    """The first report is the main one. `succeeded` says whether anything at all could be done."""

    reports: list[Report]
    notes: list[Note] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    succeeded: bool = True
    models: dict[str, dict[str, Any]] = field(default_factory=dict)  # by file name
    more_charts: Callable[[], dict[str, bytes]] = dict
    record: dict[str, Any] = field(default_factory=dict)  # for the manifest

    @property
    def status(self) -> int:
        return 2 if not self.succeeded else 1 if self.failures else 0

    def texts(self, kind: str) -> list[str]:
        return list(dict.fromkeys(note.text for note in self.notes if note.kind == kind))

    def charts(self, leave_out: tuple[str, ...] = ()) -> dict[str, bytes]:
        from ratecli.reports.charts import of_reports

        return (
            of_reports([report for report in self.reports if report.name not in leave_out])
            | self.more_charts()
        )

    def files(self, more: Mapping[str, str | bytes]) -> dict[str, str | bytes]:
        """The manifest comes last, so that it is written last."""
        from ratecli.reports.journal import build

        files: dict[str, str | bytes] = {f"{report.name}.csv": report.csv() for report in self.reports}
        files |= {
            name: yaml.dump(model, Dumper=_Dumper, sort_keys=False, width=110)
            for name, model in self.models.items()
        }
        files |= more
        manifest = {
            "version": __version__,
            "command": ["ratecli", *sys.argv[1:]],
            "folder": os.getcwd(),
            "environment": {name: value for name, value in os.environ.items() if name.startswith("RATECLI_")},
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            "build": build(),
            **self.record,
            "assumptions": self.texts("assumption"),
            "warnings": self.texts("warning"),
            "failures": self.failures,
            "outputs": [*files, "manifest.json"],
        }
        return files | {"manifest.json": json.dumps(manifest, indent=1, default=str) + "\n"}


class _Dumper(yaml.SafeDumper):
    """A list of plain values goes on one line."""

    def represent_sequence(
        self, tag: str, sequence: Any, flow_style: bool | None = None
    ) -> yaml.SequenceNode:
        return super().represent_sequence(tag, sequence, not any(isinstance(item, list) for item in sequence))
