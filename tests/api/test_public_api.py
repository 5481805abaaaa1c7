"""What is public stays so. public_api.txt lists it, a subject to a line.

To record something new: python tests/api/test_public_api.py > tests/api/public_api.txt
The diff must only add words.
"""

import argparse
import dataclasses
import inspect
import pkgutil
import re
from enum import Enum
from functools import cache
from pathlib import Path

import pytest

import cqnam
from cqnam import _cli, problems, prox, workbench
from cqnam._cli._solve import REPORTED
from cqnam._methods.table import ALIASES, CONSTRAINED_DEFAULT, METHODS
from cqnam.workbench import _run
from cqnam.workbench._campaigns import chosen_methods, chosen_problems, settings

PACKAGES = (cqnam, problems, workbench)


def public(names):
    return sorted(name for name in names if not name.startswith("_"))


def arguments(name, function):
    """An argument that may be left out ends in `=`."""
    positions, keywords = [], []
    for each in inspect.signature(function).parameters.values():
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        word = stars + each.name + "=" * (each.default is not each.empty)
        if each.name != "self":
            by_name = each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD)
            (keywords if by_name else positions).append(word)
    yield f"positions of {name}", positions
    yield f"keywords of {name}", keywords


def members(name, kind):
    if issubclass(kind, Enum):
        yield f"values of {name}", [f"{member.name}={member}" for member in kind]
        return
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    own = public({*vars(kind), *(field.name for field in fields)})
    yield f"names in {name}", own
    if "__init__" in vars(kind) and kind is not prox.Term:
        yield from arguments(name, kind)
    for member in set(own) - {field.name for field in fields}:
        if callable(getattr(kind, member)):
            yield from arguments(f"{name}.{member}", getattr(kind, member))


def own_names(module):
    """SciPy's objects are left out, since they vary with its version."""
    homes = {name: getattr(getattr(module, name), "__module__", "") for name in module.__all__}
    return sorted(name for name, home in homes.items() if not home.startswith("scipy"))


def python_interface():
    for module in (*PACKAGES, prox):
        yield f"names in {module.__name__}", own_names(module)
        for name in own_names(module):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if callable(value):
                yield from (members if inspect.isclass(value) else arguments)(path, value)


def words_that_users_pass():
    yield "methods", [*METHODS, *ALIASES]
    for method in (*METHODS.values(), CONSTRAINED_DEFAULT):
        yield f"options of {method.name}", [*method.options.declared, *method.options.aliases]
    yield "problems", problems.names()
    yield "labels", problems.labels()
    yield "campaign keys", settings.TOP_KEYS
    yield "campaign keys for a problem", chosen_problems.KEYS
    yield "campaign keys for a method", chosen_methods.KEYS
    for name, command in _cli.COMMANDS.items():
        command.declare(parser := argparse.ArgumentParser())
        yield f"flags of cqnam {name}", re.findall(r"(?<=[ \[])--?\w+", parser.format_usage())


def fields_that_users_read():
    def bowl(x):
        return x @ x

    yield "fields from minimize", cqnam.minimize(bowl, [1.0])
    yield "fields from least_squares", cqnam.least_squares(lambda x: x, [1.0])
    yield "fields from diagnose", cqnam.diagnose(bowl, [1.0])
    yield "fields from minimize_batch", cqnam.minimize_batch(bowl, [[1.0]])
    yield "fields from cqnam solve --json", REPORTED
    yield "columns of a campaign", _run.FIELDS


def c_interface():
    header = Path(cqnam.get_include(), "cqnam.h").read_text("utf-8")
    yield "names in cqnam.h", sorted(set(re.findall(r"\bcqnam_\w*[a-z]\b", header)))
    # A program that was built with an earlier header finds each function by its place.
    table = re.search(r"typedef struct \{(.*?)\} cqnam_table_;", header, re.DOTALL)[1]
    yield "positions in the table of cqnam.h", ["".join(c.split()) for c in table.split(";")[:-1]]


@cache
def present():
    parts = python_interface, words_that_users_pass, fields_that_users_read, c_interface
    return {subject: list(words) for part in parts for subject, words in part() if words}


def recorded():
    lines = Path(__file__).with_name("public_api.txt").read_text("utf-8").splitlines()
    return {subject: words.split() for subject, words in (line.split(": ") for line in lines)}


def breaches(subject, old, new):
    """How a change from the old words to the new could break a user's program."""
    kept = [f"{word}=" if f"{word}=" in new else word for word in old]
    found = [f"{word} is gone" for word in kept if word not in new]
    if subject.startswith("positions") and not found and new[: len(old)] != kept:
        found.append("the order has changed")
    if subject.startswith(("positions of", "keywords of")):
        added = [word for word in new if word not in kept]
        found += [f"{word} is required" for word in added if word.isidentifier()]
    return found


def test_nothing_public_is_taken_away():
    found = {s: breaches(s, old, present().get(s, [])) for s, old in recorded().items()}
    assert {subject: ways for subject, ways in found.items() if ways} == {}


def test_no_name_becomes_public_unrecorded():
    old = recorded()
    new = {s: set(words) - set(old.get(s, ())) for s, words in present().items()}
    assert {s: words for s, words in new.items() if words and s.startswith("names")} == {}


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_a_package_shows_nothing_else(package):
    submodules = [module.name for module in pkgutil.iter_modules(package.__path__)]
    assert set(public([*vars(package), *submodules])) - {"include"} <= set(package.__all__)


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ("fun x0 tol= more=", []),
        ("fun x0= tol=", []),
        ("fun x0", ["tol= is gone"]),
        ("fun x0 more= tol=", ["the order has changed"]),
        ("fun x0 tol", ["tol= is gone", "tol is required"]),
    ],
)
def test_each_kind_of_breach_is_found(new, expected):
    assert breaches("positions of f", ["fun", "x0", "tol="], new.split()) == expected


if __name__ == "__main__":
    for subject, words in sorted(present().items()):
        print(f"{subject}: {' '.join(words)}")
