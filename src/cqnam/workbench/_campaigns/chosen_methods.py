"""A campaign's methods and their options."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from cqnam._checks import number, shown
from cqnam._methods.table import METHODS
from cqnam.workbench._campaigns.settings import Table, anything, blaming, imported, text
from cqnam.workbench._solvers.interface import SCIPY, Solver, find_solver
from cqnam.workbench._text.spelling import canonical, spelt

KEYS = ("method", "name", "options", "grid", "time_limit")
LONGEST_LIMIT = 1e6  # seconds, which is 11 days
DEFAULT_LIMIT = 60.0


class Variant(NamedTuple):
    """A method with one set of options."""

    place: str
    name: str
    solver: Solver
    options: dict[str, Any]
    time_limit: float
    label: str = ""  # the name, and the options that tell it from the others of that name


def choose_methods(campaign: Table) -> list[Variant]:
    seconds = number(0, LONGEST_LIMIT, strict=True)
    usual_limit = campaign.get("time_limit", seconds, DEFAULT_LIMIT)
    families: dict[str, dict[str, Variant]] = {}
    for entry in campaign.entries("methods", "method", KEYS):
        limit = entry.get("time_limit", seconds, usual_limit)
        for solver in solvers_of(entry):
            name = entry.get("name", text) or text(f"the name of {entry.place}", solver.name)
            family = families.setdefault(name, {})
            if family and not solver.is_same(next(iter(family.values())).solver):
                raise ValueError(
                    f"{entry.place}: another method is named {name!r} too. Give one a `name`."
                )
            for options in entry.combinations("options"):
                with blaming(entry.place):
                    solver.check(options)
                    family[canonical(options)] = Variant(entry.place, name, solver, options, limit)
    variants = [variant for family in families.values() for variant in labelled(*family.values())]
    labels: dict[str, Variant] = {}
    for variant in variants:
        if labels.setdefault(variant.label, variant) is not variant:
            raise ValueError(f"{variant.place}: another method is shown as {variant.label!r} too")
    return variants


def solvers_of(entry: Table) -> list[Solver]:
    method = entry.required("method", anything)
    if isinstance(method, str):
        method = text(entry.place, method)
    with blaming(entry.place):
        if isinstance(method, str) and method.lower() == "all":
            return list(map(find_solver, METHODS))
        if isinstance(method, str) and ":" in method and not method.lower().startswith(SCIPY):
            path, method = method, imported(method)
            if not callable(method):
                raise TypeError(f"{path} must be a function, but it is {shown(method)}")
        return [find_solver(method)]


def labelled(*family: Variant) -> Iterator[Variant]:
    settings = [{key: spelt(value) for key, value in one.options.items()} for one in family]
    for variant, own in zip(family, settings, strict=True):
        differing = [key for key in own if any(other.get(key) != own[key] for other in settings)]
        words = (variant.name, *(f"{key}={own[key]}" for key in differing))
        yield variant._replace(label=" ".join(words))
