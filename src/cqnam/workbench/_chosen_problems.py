"""A campaign's problems and their starts."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cqnam import problems
from cqnam._checks import Array, count, finite_vector, number, shown
from cqnam.problems import Problem
from cqnam.workbench._log import described
from cqnam.workbench._settings import (
    Table,
    anything,
    blaming,
    check_count,
    imported,
    several,
    text,
)
from cqnam.workbench._terminal import brief

KEYS = ("problem", "name", "labels", "sample", "n", "arguments", "grid", "starts")


class ChosenProblem(NamedTuple):
    place: str
    name: str
    problem: Problem
    recipe: dict[str, Any]  # what made it, beyond its name
    starts: list[Array]


def choose_problems(campaign: Table) -> list[ChosenProblem]:
    """Each problem once, even if several entries select it from the collection."""
    seed = campaign.get("seed", count(0), 0)
    extra = campaign.get("random_starts", count(0), 0)
    radius = campaign.get("radius", number(0, strict=True), 0.5)
    chosen: dict[tuple[str, int], ChosenProblem] = {}
    for entry in campaign.entries("problems", "problem", KEYS):
        for name, problem, recipe in problems_of(entry, seed):
            new = ChosenProblem(entry.place, name, problem, recipe, given_starts(entry, problem))
            old = chosen.setdefault((name, problem.n), new)
            if old is not new and not (is_same(old, new) or old.problem is problem):
                raise ValueError(
                    f"{entry.place}: another problem is named {name!r} too. Give one a `name`."
                )
            known = {start.tobytes() for start in old.starts}
            old.starts.extend(start for start in new.starts if start.tobytes() not in known)
    check_count("random_starts", len(chosen) * extra)
    for one in chosen.values():
        one.starts.extend(random_start(one, radius, [seed, i]) for i in range(extra))
    return list(chosen.values())


def is_same(one: ChosenProblem, other: ChosenProblem) -> bool:
    return "collection" in one.recipe and one.recipe == other.recipe


def problems_of(entry: Table, seed: int) -> list[tuple[str, Problem, dict[str, Any]]]:
    source = entry.get("problem", lambda key, v: text(key, v) if isinstance(v, str) else v, "all")
    if isinstance(source, str) and ":" not in source:
        refuse(entry, ("arguments", "grid"), "a function that makes problems")
        found = list(from_collection(entry, source, seed))
    else:
        refuse(entry, ("labels", "sample", "n"), "problems of the collection")
        found = list(from_user(entry, source))
    if (
        "name" in entry
        and len({problem.name for _, problem, _ in found}) > 1
        and "grid" not in entry
    ):
        raise ValueError(f"{entry.path('name')} is for one problem, but here are {len(found)}")
    return found


def refuse(entry: Table, keys: Iterable[str], purpose: str) -> None:
    for key in filter(entry.__contains__, keys):
        raise ValueError(f"{entry.path(key)} is only for {purpose}")


def from_collection(
    entry: Table, source: str, seed: int
) -> Iterator[tuple[str, Problem, dict[str, Any]]]:
    by_hand = source.lower() != "all"
    if by_hand:
        refuse(entry, ("labels", "sample"), "an entry that names no problem")
    sizes = entry.get("n", several(count(1)), [None])
    for name in [source] if by_hand else selected_names(entry, seed):
        with blaming(entry.place):
            usual = problems.get(name)
        for n in dict.fromkeys(sizes) if by_hand or "scalable" in usual.labels else [None]:
            with blaming(entry.path("n")):
                problem = usual if n is None else problems.get(name, n)
            yield entry.get("name", text, problem.name), problem, {"collection": problem.name}


def selected_names(entry: Table, seed: int) -> list[str]:
    labels = entry.get("labels", several(text), [])
    with blaming(entry.path("labels")):
        names = problems.names(*labels)
        if not names:
            raise ValueError(f"no problem has all of {labels}")
    size = entry.get("sample", count(1), len(names))
    if size > len(names):
        raise ValueError(f"{entry.path('sample')} is {size}, but only {len(names)} problems match")
    # Each name draws its own lot, so the sample changes little when the collection grows.
    return sorted(sorted(names, key=lambda name: generator(name, [seed]).random())[:size])


def from_user(entry: Table, source: Any) -> Iterator[tuple[str, Problem, dict[str, Any]]]:
    if isinstance(source, str):
        with blaming(entry.place):
            source = imported(source)
    if not callable(source):
        refuse(entry, ("arguments", "grid"), "a function that makes problems")
    for arguments in entry.combinations("arguments"):
        try:
            made = source(**arguments) if callable(source) else source
        except Exception as error:
            raise ValueError(f"{entry.place}: no problem was made. {described(error)}") from error
        varied = brief({name: arguments[name] for name in entry.get("grid", anything, {})})
        for problem in made if isinstance(made, list | tuple) else [made]:
            if not isinstance(problem, Problem):
                raise TypeError(
                    f"{entry.place} must be a name, a Problem, a list of them or a function that "
                    f"makes them, but it gives {shown(problem)}"
                )
            name = entry.get("name", text) or text(f"the name of {entry.place}", problem.name)
            yield f"{name} ({varied})" if varied else name, problem, {"arguments": arguments}


def given_starts(entry: Table, problem: Problem) -> list[Array]:
    starts: list[Array] = entry.get("starts", several(finite_vector), [problem.x0])
    for i, start in enumerate(starts):
        if start.size != problem.n:
            raise ValueError(
                f"{entry.path('starts')}[{i}] must be a list of {problem.n} numbers for "
                f"{problem.name!r}, but it has {start.size}"
            )
    return list({start.tobytes(): start for start in starts}.values())


def random_start(chosen: ChosenProblem, radius: float, seeds: list[int]) -> Array:
    """Uniform in the part of a box round the standard start that is within the bounds."""
    problem = chosen.problem
    lower, upper = (-np.inf, np.inf) if problem.bounds is None else problem.bounds.T
    centre = problem.x0.clip(lower, upper)
    reach = radius * np.maximum(np.abs(centre), 1)
    ends = np.maximum(centre - reach, lower), np.minimum(centre + reach, upper)
    return np.asarray(generator(chosen.name, seeds).uniform(*ends))


def generator(name: str, seeds: list[int]) -> np.random.Generator:
    """Random numbers that depend on nothing else in the campaign."""
    return np.random.default_rng([zlib.crc32(name.encode()), *seeds])
