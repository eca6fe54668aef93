"""Nested data that remembers where each value was written."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ratecli.errors import FieldError, InputError, Path


@dataclass(frozen=True, eq=False)
class Document:
    """`places` maps a path to its file and line, or to the option that set it. `name` leads its paths."""

    data: Any
    places: Mapping[Path, str]
    name: Path = ()
    faults: Mapping[Path, str] = field(default_factory=dict)

    def place(self, path: Path = ()) -> str:
        return next(self.places[path[:n]] for n in range(len(path), -1, -1) if path[:n] in self.places)

    def child(self, key: str | int, named: bool = True) -> Document:
        places = {path[1:]: place for path, place in self.places.items() if path[:1] == (key,)}
        return Document(
            self.data[key], {(): self.place((key,))} | places, (*self.name, key) if named else self.name
        )

    def items(self) -> list[Document]:
        """A list's members, each standing alone."""
        places: list[dict[Path, str]] = [{(): self.place()} for _ in self.data]
        for path, place in self.places.items():
            if path and isinstance(path[0], int):
                places[path[0]][path[1:]] = place
        faults = [
            {path[1:]: text for path, text in self.faults.items() if path[0] == n} for n in range(len(places))
        ]
        return [
            Document(item, own, (), wrong) for item, own, wrong in zip(self.data, places, faults, strict=True)
        ]

    def with_value(self, path: Path, value: Any, place: str) -> Document:
        """None removes the key."""

        def changed(data: Any, rest: Path) -> Any:
            if not rest:
                return value
            key = rest[0]
            if isinstance(data, list):
                if not isinstance(key, int) or not 0 <= key < len(data):
                    raise InputError(f"{place}: count the list's items from 1 to {len(data)}.")
                return [changed(item, rest[1:]) if n == key else item for n, item in enumerate(data)]
            own = dict(data) if isinstance(data, dict) else {}
            own[key] = changed(own.get(key), rest[1:])
            return {name: item for name, item in own.items() if item is not None or name != key}

        kept = {own: where for own, where in self.places.items() if own[: len(path)] != path}
        return Document(changed(self.data, path), kept | {path: place}, self.name, self.faults)

    def error(self, error: FieldError) -> InputError:
        found = (error, *error.others[:9])
        return InputError(
            "\n".join(f"{self.place(e.path)}: {FieldError((*self.name, *e.path), e.message)}" for e in found)
        )

    @contextmanager
    def located(self) -> Iterator[None]:
        """Gives the field errors raised inside their file and line."""
        try:
            for path, text in self.faults.items():
                raise FieldError(path, text)
            yield
        except FieldError as error:
            raise self.error(error) from None
