"""Tables and a progress bar on a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ratecli.reports.report import printable
from ratecli.reports.views import View

Progress = Callable[[str, int, int], None]
"""What is under way, and how many of how many are done."""

_GAP = 2
_NARROWEST_LABEL = 12


def show(views: Iterable[View]) -> None:
    """A long first column folds; a figure is never cut, even if the table must then overflow."""
    console = Console(highlight=False, markup=False, emoji=False)
    room = console.width
    for n, view in enumerate(views):
        rows = [[printable(cell) for cell in row] for row in view.rows]
        widths = [max(map(cell_len, column)) for column in zip(view.headings, *rows, strict=True)]
        rest = sum(widths[1:]) + _GAP * (len(widths) - 1)
        widths[0] = min(widths[0], max(room - rest, _NARROWEST_LABEL))
        table = Table(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), header_style="bold"
        )
        for position, (heading, width) in enumerate(zip(view.headings, widths, strict=True)):
            table.add_column(
                Text(printable(heading)),
                justify="left" if position < view.labels or heading == "Unit" else "right",
                width=width,
                overflow="fold",
            )
        for row in rows:
            table.add_row(*map(Text, row))
        if n:
            console.print()
        if view.title:
            console.print(Text(printable(view.title), "bold cyan"))
        console.width = max(room, widths[0] + rest + _GAP)
        console.print(table)
        console.width = room
        if view.footnote:
            console.print(Text(view.footnote, "dim"))


@contextmanager
def progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield lambda what, done, total: None
        return
    from rich import progress as bars

    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda what, done, total: bar.update(
            task, description=what, completed=done, total=total if total > 1 else None
        )
