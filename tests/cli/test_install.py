"""The package as a user installs it, away from the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, rows


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_writes_its_samples_and_prices_them(tmp_path, source):
    def call(*words, cwd=tmp_path, **more):
        return subprocess.run(
            list(map(str, words)), cwd=cwd, check=True, capture_output=True, text=True, **more
        ).stdout

    copy, site = tmp_path / "copy", tmp_path / "site"
    for name in ("ratecli", "configs", "market_data"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    if source == "git":
        call("git", "init", cwd=copy)
        call("git", "add", ".", cwd=copy)
        call(
            "git",
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "commit",
            "-m",
            "Copy",
            cwd=copy,
        )
    else:
        call(sys.executable, "-m", "build", "--no-isolation", copy)
    target = f"git+file://{copy}" if source == "git" else next((copy / "dist").glob("*.whl"))
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        site,
        target,
    )

    environment = os.environ | {"PYTHONPATH": str(site)}
    assert call(sys.executable, "-c", "import ratecli; print(ratecli.__file__)", env=environment).startswith(
        str(site)
    )
    call(site / "bin/ratecli", "init", env=environment)
    assert (tmp_path / "configs/trade.schema.json").exists()
    found = call(
        site / "bin/ratecli", "price", "configs/trades/floorlet.yaml", "--format", "csv", env=environment
    )
    assert float(rows(found)[0]["pv"]) == pytest.approx(0.0090290147)
