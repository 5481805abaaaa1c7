"""Write reference.md from the public names' docstrings and the methods' options."""

import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator
from enum import Enum
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol

import cqnam
from cqnam._methods.options import Option, Options
from cqnam._methods.table import ALIASES, CONSTRAINED_DEFAULT, METHODS, RESUMABLE, Method

PAGE = Path(__file__).with_name("reference.md")
MODULES = (cqnam, cqnam.problems, cqnam.prox, cqnam.workbench)
HEADING = re.compile(r"(\w+)\n-+\n")
WIDTH = 100


def prose(text: str) -> str:
    """One line of Markdown, in which a star is a star."""
    parts = " ".join(text.replace("``", "`").split()).split("`")
    parts[::2] = [part.replace("*", r"\*") for part in parts[::2]]
    return "`".join(parts)


def entries(text: str) -> Iterator[str]:
    """A bullet for each `name : type` of a NumPy docstring, with the indented lines below it."""
    for entry in re.split(r"\n(?=\S)", text):
        head, _, body = entry.partition("\n")
        names, _, kind = head.partition(" : ")
        label = f"`{names}`" + (f" ({prose(kind)})" if kind else "")
        yield f"- {label}: {prose(body)}" if body else f"- {label}"


def docstring(item: object) -> Iterator[str]:
    for block in filter(None, inspect.cleandoc(item.__doc__ or "").split("\n\n")):
        heading = HEADING.match(block)
        body = block[heading.end() :] if heading else block
        if body.startswith(">>>"):
            yield f"```python-console\n{body}\n```"  # not `pycon`: it is tested in its docstring
        elif heading:
            yield f"**{heading[1]}**\n\n" + "\n".join(entries(body))
        else:
            yield prose(body)


def signature(name: str, item: Any) -> str:
    given = inspect.signature(item).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    call = f"{name}{inspect.Signature(bare)}"
    return textwrap.fill(call, WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)


def describe(name: str, item: Any) -> Iterator[str]:
    is_class = inspect.isclass(item)
    if not is_class or ("__init__" in vars(item) and Protocol not in item.__bases__):
        yield signature(name, item)
    yield from docstring(item)
    if is_class and issubclass(item, Enum):
        yield f"Its values are {codes(member.value for member in item)}."
    elif is_class:
        for key, member in vars(item).items():
            if inspect.isfunction(member) and member.__doc__ and not key.startswith("_"):
                yield from describe(f"{item.__name__}.{key}", member)


def is_described(item: Any) -> bool:
    return not (inspect.ismodule(item) or item.__module__.startswith("scipy"))


def contents(module: ModuleType) -> dict[str, Any]:
    """Our own public functions, and then the classes."""
    items = [(name, getattr(module, name)) for name in module.__all__]
    items.sort(key=lambda pair: inspect.isclass(pair[1]))
    return {name: item for name, item in items if is_described(item)}


def codes(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def table(heads: list[str], rows: Iterable[list[str]]) -> str:
    first, *rest = (
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (heads, *rows)
    )
    return "\n".join([first, "|---" * len(heads) + "|", *rest])


def own_options(method: Method) -> dict[str, Option]:
    declared = method.options.declared.items()
    return {name: option for name, option in declared if option is not Options.declared.get(name)}


def method_name(method: Method) -> str:
    if method is CONSTRAINED_DEFAULT:
        return "the default with constraints"
    return codes([method.name, *(alias for alias, to in ALIASES.items() if to == method.name)])


def method_row(method: Method) -> list[str]:
    abilities = {
        "bounds": method.bounds,
        "constraints": method.takes_rows,
        "Hessians": method.hessian != "none",
        "checkpoints": method.name in RESUMABLE,
    }
    takes = ", ".join(name for name, able in abilities.items() if able)
    return [method_name(method), takes, codes(own_options(method))]


def options() -> Iterator[str]:
    methods = [*METHODS.values(), CONSTRAINED_DEFAULT]
    yield "## Methods and options"
    yield table(["method", "takes", "its own options"], map(method_row, methods))

    yield "### Options of every method"
    common = []
    for name, (default, _, meaning) in Options.declared.items():
        aliases = (alias for alias, to in Options.aliases.items() if to == name)
        common.append([codes([name, *aliases]), f"`{default!r}`", meaning])
    yield table(["option", "default", "meaning"], common)

    yield "### Options of some methods"
    users: dict[tuple[str, str, str], list[str]] = {}
    for method in methods:
        for name, (default, _, meaning) in own_options(method).items():
            row = f"`{name}`", f"`{default!r}`", meaning
            users.setdefault(row, []).append(method_name(method))
    rows = ([*row, ", ".join(names)] for row, names in sorted(users.items()))
    yield table(["option", "default", "meaning", "methods"], rows)


def index_row(module: ModuleType) -> list[str]:
    prefix = module.__name__.replace(".", "")
    links = (f"[`{name}`](#{prefix}{name.lower()})" for name in contents(module))
    return [f"`{module.__name__}`", ", ".join(links)]


def blocks() -> Iterator[str]:
    yield "<!-- `python docs/make_reference.py` writes this page. Edit the docstrings instead. -->"
    yield "# Reference"
    yield "These are the public names. [Methods and options](#methods-and-options) are at the end."
    yield table(["module", "names"], map(index_row, MODULES))
    for module in MODULES:
        yield f"## `{module.__name__}`"
        yield from docstring(module)
        for name, item in contents(module).items():
            yield f"### `{module.__name__}.{name}`"
            yield from describe(name, item)
    yield from options()


def render() -> str:
    return "\n\n".join(blocks()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
