"""A campaign's problems and their starts."""

import inspect
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cqnam import problems
from cqnam._checks import Array, count, finite_vector, function, number, shown
from cqnam._results.exceptions import described
from cqnam.problems import Problem
from cqnam.problems._problem import limits
from cqnam.workbench._campaigns.settings import (
    Table,
    blaming,
    check_count,
    imported,
    mapping,
    several,
    text,
)
from cqnam.workbench._text.spelling import spelt

KEYS = ("problem", "name", "labels", "sample", "n", "apply", "arguments", "grid", "starts")


class Found(NamedTuple):
    problem: Problem
    name: str
    recipe: dict[str, Any]  # what made it, beyond its name
    label: str  # the name, with the arguments of a grid if they are needed to tell it from others


class ChosenProblem(NamedTuple):
    place: str
    problem: Problem
    name: str
    recipe: dict[str, Any]
    label: str
    starts: list[Array]


def choose_problems(campaign: Table) -> list[ChosenProblem]:
    """Each problem once, even if several entries select it, and each of its starts once."""
    seed = campaign.get("seed", count(0), 0)
    chosen: dict[tuple[str, int], ChosenProblem] = {}
    for entry in campaign.entries("problems", "problem", KEYS):
        for found in problems_of(entry, seed):
            new = ChosenProblem(entry.place, *found, [])
            old = chosen.setdefault((new.label, new.problem.n), new)
            if not is_same(old, new):
                raise ValueError(
                    f"{entry.place}: two problems are named {new.label!r}. Give one another name."
                )
            old.starts.extend(given_starts(entry, found.problem))
    add_starts(campaign, list(chosen.values()), seed)
    return [
        one._replace(starts=list({start.tobytes(): start for start in one.starts}.values()))
        for one in chosen.values()
    ]


def is_same(one: ChosenProblem, other: ChosenProblem) -> bool:
    collected = set(one.recipe) == set(other.recipe) == {"collection"}
    return one.problem is other.problem or (collected and one.recipe == other.recipe)


def problems_of(entry: Table, seed: int) -> list[Found]:
    """`arguments` and `grid` go to the function under `apply`, or else to that under `problem`."""
    source = entry.get("problem", name_or_object, "all")
    if isinstance(source, str) and ":" in source:
        with blaming(entry.place):
            source = imported(source)
    if "apply" not in entry and not callable(source):
        refuse(entry, ("arguments", "grid"), "a function that makes problems")
    if isinstance(source, str):
        found = list(from_collection(entry, source, seed))
    else:
        refuse(entry, ("labels", "sample", "n"), "problems of the collection")
        maker = source if callable(source) else lambda: source
        found = list(
            made(entry, maker, [{}] if "apply" in entry else entry.combinations("arguments"))
        )
    if "apply" in entry:
        change, settings = (
            entry.get("apply", generator_of_constraints),
            entry.combinations("arguments"),
        )
        check_count(entry.place, len(found) * len(settings))
        found = [
            new for old in found for new in made(entry, partial(change, old.problem), settings, old)
        ]
    if not found:
        raise ValueError(f"{entry.place} gives no problem")
    if len({(one.name, one.problem.n) for one in found}) == len(found):
        return [one._replace(label=one.name) for one in found]
    return found


def name_or_object(key: str, value: Any) -> Any:
    return text(key, value) if isinstance(value, str) else value


def generator_of_constraints(key: str, value: Any) -> Any:
    """A function that takes a problem and returns another. A bare name is the collection's."""
    if isinstance(value := name_or_object(key, value), str):
        with blaming(key):
            value = imported(value if ":" in value else f"{problems.__name__}:{value}")
    return function(key, value)


def refuse(entry: Table, keys: Iterable[str], purpose: str) -> None:
    for key in filter(entry.__contains__, keys):
        raise ValueError(f"{entry.path(key)} is only for {purpose}")


def from_collection(entry: Table, source: str, seed: int) -> Iterator[Found]:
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
            own = entry.get("name", text, problem.name)
            yield Found(problem, own, {"collection": problem.name}, own)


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


def made(
    entry: Table,
    maker: Callable[..., Any],
    settings: list[dict[str, Any]],
    base: Found | None = None,
) -> Iterator[Found]:
    """What a function makes with each setting of its arguments, named by those that vary."""
    check_arguments(entry, maker, settings[0])
    for arguments in settings:
        try:
            answer = maker(**arguments)
        except Exception as error:
            raise ValueError(f"{entry.place}: no problem was made. {described(error)}") from error
        varied = [
            f"{key}={spelt(arguments[key])}"
            for key in entry.get("grid", mapping, {})
            if key in arguments
        ]
        recipe = {"arguments": arguments, "base": base and base.recipe}
        for problem in answer if isinstance(answer, list | tuple) else [answer]:
            if not isinstance(problem, Problem):
                raise TypeError(
                    f"{entry.place} must be a name, a Problem, a list of them or a function that "
                    f"makes them, but it gives {shown(problem)}"
                )
            name = entry.get("name", text) or text(f"the name of {entry.place}", problem.name)
            yield Found(problem, name, recipe, " ".join([name, *varied]))


def check_arguments(entry: Table, maker: Callable[..., Any], arguments: dict[str, Any]) -> None:
    parameters = inspect.signature(maker).parameters
    if arguments and not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        for key in ("arguments", "grid"):
            Table(entry.path(key), entry.get(key, mapping, {}), parameters, top_keys=())


def given_starts(entry: Table, problem: Problem) -> list[Array]:
    starts: list[Array] = entry.get("starts", several(finite_vector), [problem.x0])
    for i, start in enumerate(starts):
        if start.size != problem.n:
            raise ValueError(
                f"{entry.path('starts')}[{i}] must be a list of {problem.n} numbers for "
                f"{problem.name!r}, but it has {start.size}"
            )
    return starts


def add_starts(campaign: Table, chosen: list[ChosenProblem], seed: int) -> None:
    radius = campaign.get("radius", number(0, 1e100, strict=True), 0.5)
    random, feasible = (
        campaign.get(key, count(0), 0) for key in ("random_starts", "feasible_starts")
    )
    check_count("the number of starts", len(chosen) * (random + feasible))
    for one in chosen:
        one.starts.extend(random_start(one, radius, [seed, i]) for i in range(random))
        if feasible:
            with blaming(f"feasible_starts, for {one.name!r}"):
                one.starts.extend(problems.feasible_starts(one.problem, feasible, seed=seed))


def random_start(chosen: ChosenProblem, radius: float, seeds: list[int]) -> Array:
    """Uniform in the part of a box round the standard start that is within the bounds."""
    problem = chosen.problem
    lower, upper = limits(problem)
    centre = problem.x0.clip(lower, upper)
    reach = radius * np.maximum(np.abs(centre), 1)
    ends = np.maximum(centre - reach, lower), np.minimum(centre + reach, upper)
    return np.asarray(generator(chosen.name, seeds).uniform(*ends))


def generator(name: str, seeds: list[int]) -> np.random.Generator:
    """Random numbers that depend on nothing else in the campaign."""
    return np.random.default_rng([zlib.crc32(name.encode()), *seeds])
