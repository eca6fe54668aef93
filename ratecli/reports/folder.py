"""Files that appear whole or not at all."""

from __future__ import annotations

import errno
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ratecli.errors import InputError

Contents = Mapping[str, str | bytes]


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Free some space, or pass" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Pass"
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. "
            f"{remedy} --out with a folder that you can write to."
        ) from None


def _write(path: Path, content: str | bytes, durable: bool = True) -> None:
    with path.open("wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode("utf-8", "backslashreplace"))
        if durable:
            file.flush()
            os.fsync(file.fileno())


def write_files(folder: Path, contents: Contents, durable: bool = True) -> None:
    """Into a folder that may hold other things. No file is replaced until all are written."""
    drafts = {folder / f".{name}.{os.getpid()}.part": name for name in contents}
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for draft, name in drafts.items():
                _write(draft, contents[name], durable)
            for draft, name in drafts.items():
                draft.replace(folder / name)
        finally:
            for draft in drafts:
                with suppress(OSError):
                    draft.unlink()


def recover(root: Path) -> None:
    """Puts back a folder that a killed run had moved aside, and clears its drafts."""
    for old in root.glob(".*.old"):
        if not (home := root / old.name[1:-4]).exists():
            old.rename(home)
    for stale in (*root.glob(".*.old"), *root.glob(".*.new")):
        shutil.rmtree(stale, ignore_errors=True)


def _listed(folder: Path) -> list[str]:
    """The files that the last run wrote there."""
    try:
        return [str(name) for name in json.loads((folder / "manifest.json").read_bytes())["outputs"]]
    except (OSError, ValueError, LookupError, TypeError):
        return []


def publish(root: Path, folders: Mapping[str, Contents]) -> None:
    """Swaps whole folders in, once all are written. Files that a user has added to one are kept."""
    with writing(root):
        try:
            for name, contents in folders.items():
                draft, home = root / f".{name}.new", root / name
                if home.exists():
                    shutil.copytree(
                        home, draft, symlinks=True, ignore=shutil.ignore_patterns(*_listed(home), *contents)
                    )
                draft.mkdir(exist_ok=True)
                for file, content in contents.items():
                    _write(draft / file, content)
            for name in folders:
                if (root / name).exists():
                    (root / name).rename(root / f".{name}.old")
                (root / f".{name}.new").rename(root / name)
        finally:
            recover(root)


@contextmanager
def locked(root: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however that happens."""
    from filelock import FileLock, Timeout

    lock = FileLock(root / ".lock", timeout=0)
    with writing(root):
        root.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another run holds the lock on {root}. Wait for it to end, or pass another --out."
            ) from None
    try:
        with writing(root):
            recover(root)
        yield
    finally:
        lock.release()
