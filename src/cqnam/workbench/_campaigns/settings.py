"""The tables of a campaign's file. Each mistake is reported with the key that holds it."""

import itertools
import math
import pkgutil
import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from typing import Any

import numpy as np

from cqnam._checks import Check, shown, suggestion
from cqnam._results.exceptions import described
from cqnam.workbench._text.files import FileName, read_text

MOST_RUNS = 100_000  # a campaign's results are held in memory
TOP_KEYS = (
    *("version", "name", "problems", "methods"),
    *("random_starts", "feasible_starts", "radius", "seed"),
    *("time_limit", "tolerance", "feasibility"),
)


def read_toml(file: FileName) -> dict[str, Any]:
    text = read_text(file)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        odd = re.search("[“”‘’\u00a0]", line)
        hint = f" TOML takes only plain quotes and spaces, not {odd[0]!r}." if odd else ""
        quoted = f" The line is {shown(line)}." if place else ""
        raise ValueError(f"{file} is not TOML: {error}.{quoted}{hint}") from None


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Put the place before the message of a mistake."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{place}: {error}") from error.__cause__


class Table:
    """A mapping that knows its place, such as `methods[2]`, and the keys that it may have."""

    def __init__(
        self, place: str, given: Any, keys: Collection[str], top_keys: Collection[str] = TOP_KEYS
    ) -> None:
        self.place, self.given = place, mapping(place or "a campaign", given)
        for key in self.given:
            if key not in keys:
                hint = suggestion(key, keys) or f" The keys here are {', '.join(keys)}."
                if key in top_keys:
                    hint = " It belongs at the top, before the first table."
                raise ValueError(f"there is no key {self.path(key)!r}.{hint}")

    def __contains__(self, key: str) -> bool:
        return key in self.given

    def path(self, key: str) -> str:
        return f"{self.place}.{key}" if self.place else key

    def get(self, key: str, check: Check, default: Any = None) -> Any:
        return check(self.path(key), self.given[key]) if key in self.given else default

    def required(self, key: str, check: Check) -> Any:
        if key not in self.given:
            raise ValueError(f"the key {self.path(key)!r} is missing")
        return self.get(key, check)

    def entries(self, key: str, main: str, keys: Collection[str]) -> list["Table"]:
        """The tables in a list, where a bare value stands for a table with the key `main`."""
        return [
            Table(f"{key}[{i}]", entry if isinstance(entry, Mapping) else {main: entry}, keys)
            for i, entry in enumerate(self.required(key, several(anything)))
        ]

    def combinations(self, key: str) -> list[dict[str, Any]]:
        """The table under `key`, joined with each combination of the values under `grid`."""
        fixed, grid = self.get(key, mapping, {}), self.get("grid", mapping, {})
        axes = [several(anything)(self.path(f"grid.{name}"), grid[name]) for name in grid]
        check_count(self.path("grid"), math.prod(map(len, axes)))
        for name in fixed.keys() & grid.keys():
            raise ValueError(f"{self.path(key)} and {self.path('grid')} must not both set {name!r}")
        return [fixed | dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]


def check_count(subject: str, runs: int) -> None:
    if runs > MOST_RUNS:
        raise ValueError(
            f"{subject} asks for {runs:,} runs or more, and a campaign may have {MOST_RUNS:,}"
        )


def anything(name: str, value: Any) -> Any:
    return value


def mapping(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise TypeError(f"{name} must be a table, but it is {shown(value)}")
    return dict(value)


def several(check: Check) -> Check:
    """One value or a list of them, as a list that is not empty."""

    def checked(name: str, value: Any) -> list[Any]:
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if not isinstance(value, list | tuple | range):
            return [check(name, value)]
        if not value:
            raise ValueError(f"{name} must have at least one entry")
        check_count(name, len(value))
        return [check(f"{name}[{i}]", entry) for i, entry in enumerate(value)]

    return checked


def text(name: str, value: Any) -> str:
    """A name on one line. A letter or a space has one spelling, whichever system typed it."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, but it is {shown(value)}")
    if not value.strip() or any(unicodedata.category(c) in ("Cc", "Cs") for c in value):
        raise ValueError(f"{name} must be one line of text, but it is {shown(value)}")
    return unicodedata.normalize("NFC", re.sub(r"\s", " ", value.strip()))


def imported(path: str) -> Any:
    """What `package.module:name` names."""
    module, _, attribute = path.partition(":")
    if not all(word.isidentifier() for word in (*module.split("."), *attribute.split("."))):
        raise ValueError(f"an import path must look like 'module:name', but it is {shown(path)}")
    invalidate_caches()
    try:
        home = import_module(module)
    except Exception as error:
        raise ValueError(f"cannot import {module!r}. {described(error)}") from error
    try:
        return pkgutil.resolve_name(path)
    except AttributeError:
        hint = suggestion(attribute, (name for name in dir(home) if not name.startswith("_")))
        raise ValueError(f"the module {module!r} has no {attribute!r}.{hint}") from None
