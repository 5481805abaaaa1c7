"""What a campaign asks for: problems × starts × methods × options."""

import hashlib
import os
import platform
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from cqnam._checks import count, number
from cqnam._extras import library
from cqnam._results.exceptions import described
from cqnam.problems import Problem
from cqnam.workbench._campaigns.chosen_methods import Variant, choose_methods
from cqnam.workbench._campaigns.chosen_problems import ChosenProblem, choose_problems
from cqnam.workbench._campaigns.settings import (
    TOP_KEYS,
    Table,
    blaming,
    check_count,
    read_toml,
    text,
)
from cqnam.workbench._campaigns.worker import Task
from cqnam.workbench._judging import Standard
from cqnam.workbench._run import KINDS, Run
from cqnam.workbench._store import Header
from cqnam.workbench._text.files import FileName
from cqnam.workbench._text.spelling import canonical

VERSION = 1  # of a campaign's file


class Job(NamedTuple):
    run: Run  # with nothing in it yet of what happens
    task: Task | None  # None if the method cannot take the problem


class Plan(NamedTuple):
    header: Header
    jobs: list[Job]


def read_plan(campaign: FileName | Mapping[str, Any]) -> Plan:
    if not isinstance(campaign, str | os.PathLike):
        return make_plan(campaign, "campaign", None)
    path, settings = Path(campaign), read_toml(campaign)
    folder = str(path.absolute().parent)
    with blaming(path), importing_from(folder):
        return make_plan(settings, path.stem, folder)


@contextmanager
def importing_from(folder: str) -> Iterator[None]:
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        sys.path.remove(folder)


def make_plan(settings: Mapping[str, Any], name: str, folder: str | None) -> Plan:
    check_version(settings)
    campaign = Table("", settings, TOP_KEYS)
    defaults = Standard._field_defaults.items()
    standard = Standard(*(campaign.get(key, number(0, 1e300), usual) for key, usual in defaults))
    chosen, variants = choose_problems(campaign), choose_methods(campaign)
    check_count("the campaign", sum(len(one.starts) for one in chosen) * len(variants))
    solvers = [pickled(variant.place, variant.solver) for variant in variants]
    jobs = []
    for one in chosen:
        problem = pickled(one.place, one.problem)
        for start, x0 in enumerate(one.starts):
            for variant, solver in zip(variants, solvers, strict=True):
                run = planned_run(one, start, variant)
                task = Task(problem, solver, variant.options, x0, variant.time_limit, folder)
                jobs.append(Job(run, None if run.message else task))
    labels = [variant.label for variant in variants]
    name = campaign.get("name", text, name)
    return Plan(Header(name, len(jobs), labels, standard, software()), jobs)


def check_version(settings: Any) -> None:
    """This comes before the other keys, which a later version may have more of."""
    if isinstance(settings, Mapping):
        given = count(1)("version", settings.get("version", VERSION))
        if given != VERSION:
            raise ValueError(f"version is {given}, and this cqnam reads version {VERSION}")


def planned_run(chosen: ChosenProblem, start: int, variant: Variant) -> Run:
    """The run's `id` holds all that decides its outcome, but for the code and the time limit."""
    problem, options = chosen.problem, canonical(variant.options)
    with blaming(chosen.place):
        words = canonical([chosen.name, chosen.recipe, variant.name, variant.solver.name])
    digest = hashlib.sha256(f"{words}{options}".encode())
    digest.update(chosen.starts[start].astype("<f8").tobytes())
    return Run(
        id=digest.hexdigest()[:20],
        problem=chosen.label,
        n=problem.n,
        kind=kind_of(problem),
        labels=sorted(problem.labels),
        start=start,
        method=variant.name,
        options=options,
        variant=variant.label,
        minimum=problem.minimum,
        time_limit=variant.time_limit,
        message=variant.solver.refusal(problem, variant.options) or "",
    )


def kind_of(problem: Problem) -> str:
    unconstrained, bounded, constrained = KINDS
    if problem.constraints:
        return constrained
    return unconstrained if problem.bounds is None else bounded


def pickled(place: str, value: Any) -> bytes:
    """For the process that makes the run. cloudpickle can send lambdas and closures too."""
    dumps = library("cloudpickle").dumps
    try:
        return bytes(dumps(value))
    except Exception as error:
        raise ValueError(
            f"{place} cannot be sent to another process. {described(error)}. "
            "Define its functions at the top of a module."
        ) from error


def software() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in ("cqnam", "SciPy", "NumPy"))
    return f"{packages}, Python {platform.python_version()} on {platform.machine()}"
