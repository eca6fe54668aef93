"""Books of made-up exotics on one model, through the command."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.measure import RATECLI, Row, command
from tests.books import exotics


def rows() -> Iterator[Row]:
    trades = exotics(1000)
    with tempfile.TemporaryDirectory() as folder:

        def price(part: list[dict[str, object]]) -> tuple[float, float]:
            path = Path(folder, "book.yaml")
            path.write_text(yaml.safe_dump(part))
            return command(RATECLI, "price", path, "--asof", "2005-07-14", "--model", "lmm")

        price(trades[:10])
        one = sum(price([trade])[0] for trade in trades[:10]) / 10
        hundred, (thousand, memory) = price(trades[:100])[0], price(trades)
    detail = f"{thousand:.0f} s; one trade takes {one:.2f} s, and a hundred {hundred:.1f} s"
    yield Row("1,000 trades over one", thousand / one, 150, detail, True)
    yield Row("1,000 trades over 100", thousand / hundred, 11, "at default paths", True)
    yield Row("Memory for 1,000 trades", memory, 2, "the whole command's peak", True, " GB")
