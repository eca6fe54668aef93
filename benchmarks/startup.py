"""How long the command takes to start, and to compile its kernels."""

import sys
import tempfile
from collections.abc import Iterator

from benchmarks.measure import RATECLI, Row, command, command_time, sample


def rows() -> Iterator[Row]:
    imports = command_time(sys.executable, "-c", "import numpy, scipy.optimize, pandas", times=8)
    for name, words, target in (("--help", [], 0.3), ("price", [sample("floorlet")], 1.5)):
        seconds = command_time(RATECLI, name, *words, times=8)
        detail = f"{seconds:.2f} s; importing numpy, scipy.optimize and pandas takes {imports:.2f} s"
        yield Row(
            f"ratecli {name}{' of the floorlet' * bool(words)}", seconds / imports, target, detail, True
        )
    with tempfile.TemporaryDirectory() as empty:
        cold, warm = (command(RATECLI, "price", variables={"NUMBA_CACHE_DIR": empty})[0] for _ in range(2))
    detail = f"the sample book takes {cold:.1f} s at first, then {warm:.1f} s"
    yield Row("Compiling, on the first run", cold - warm, 60, detail, True, " s")
