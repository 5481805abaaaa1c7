"""Imports point one way, and make no cycles. docs/contributing.md has the table of layers.

The sources are read and not run, so an import counts wherever it stands: at the top, in a function,
or as a `cimport`. One that only serves annotations must point down too, but may close a cycle.
"""

import ast
import re
from functools import cache

from folders import ROOT

FOLDERS = (ROOT / "src" / "cqnam", ROOT / "cqnam_core")

# From the top down. A module is in the part with the longest name that it starts with. It may
# import from its own part and from the layers below, but not from the other parts of its layer.
LAYERS = (
    ("cqnam.__main__",),
    ("cqnam._cli",),
    ("cqnam.workbench",),
    ("cqnam.workbench._campaigns", "cqnam.workbench._single_solve"),
    ("cqnam.workbench._results",),
    ("cqnam.workbench._reports",),
    tuple(f"cqnam.workbench.{part}" for part in ("_store", "_logs", "_pages", "_solvers")),
    ("cqnam.workbench._judging",),
    ("cqnam.workbench._run", "cqnam.workbench._text"),
    ("cqnam.problems",),
    ("cqnam",),  # the public names, and the paths that stored pickles and cqnam.h name
    ("cqnam._api",),
    ("cqnam._fitting",),
    ("cqnam._running",),
    ("cqnam._constrained",),
    (
        *("cqnam._constrained.barrier", "cqnam._constrained.composite_step"),
        *("cqnam._constrained.lagrangian", "cqnam._constrained.sampling"),
        "cqnam._constrained.surface",
    ),
    ("cqnam._constrained.shared", "cqnam._squares"),
    ("cqnam._input",),
    ("cqnam._results",),
    ("cqnam._methods",),
    ("cqnam.prox",),
    ("cqnam._checks", "cqnam._extras"),
    ("cqnam_core.bindings", "cqnam_core.embedding"),
    ("cqnam_core.examine", "cqnam_core.lockstep"),
    ("cqnam_core.methods",),
    ("cqnam_core.control",),
    ("cqnam_core.steps",),
    ("cqnam_core.curvature", "cqnam_core.objective"),
    ("cqnam_core.linalg",),
    ("cqnam_core",),
)
DEPTHS = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}

CYTHON_IMPORT = re.compile(
    r"^[ \t]*((?:from +[\w.]+ +)?c?import +(?:\([^)]*\)|[\w., *]+(?=#|$)))",
    re.MULTILINE,
)
DOCSTRING = re.compile(r'""".*?"""', re.DOTALL)


def nodes(tree, for_types):
    yield tree
    only_for_types = isinstance(tree, ast.If) and ast.unparse(tree.test) == "TYPE_CHECKING"
    for child in tree.orelse if only_for_types and not for_types else ast.iter_child_nodes(tree):
        if not isinstance(child, ast.expr):
            yield from nodes(child, for_types)


@cache
def parsed(text):
    return ast.parse(text)


def names_imported(text, package, cython=False, for_types=True):
    """The dotted name of each thing that a source imports, be it a module or a module's member."""
    if cython:
        statements = "\n".join(CYTHON_IMPORT.findall(DOCSTRING.sub("", text)))
        text = re.sub(r"\bcimport\b", "import", statements)
    for node in nodes(parsed(text), for_types):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.rsplit(".", node.level - 1)[:1] if node.level else []
            home = ".".join(filter(None, [*parents, node.module]))
            yield from (f"{home}.{alias.name}" for alias in node.names)


def longest_prefix(name, among):
    while name and name not in among:
        name = name.rpartition(".")[0]
    return name


@cache
def imports(for_types=True):
    """Each pair of a module and another of ours that it imports."""
    files = {
        file: file.relative_to(folder.parent).with_suffix("").parts
        for folder in FOLDERS
        for file in folder.rglob("*")
        if file.suffix in (".py", ".pyx", ".pxd") or (for_types and file.suffix == ".pyi")
    }
    modules = {file: ".".join(parts).removesuffix(".__init__") for file, parts in files.items()}
    ours, pairs = set(modules.values()), set()
    for file, module in modules.items():
        package, cython = ".".join(files[file][:-1]), file.suffix in (".pyx", ".pxd")
        for name in names_imported(file.read_text("utf-8"), package, cython, for_types):
            if (imported := longest_prefix(name, ours)) not in ("", module):
                pairs.add((module, imported))
    # The package itself only hands out the public names, each on its first use.
    return {(importer, imported) for importer, imported in pairs if importer != "cqnam"}


def points_down(importer, imported):
    upper, lower = longest_prefix(importer, DEPTHS), longest_prefix(imported, DEPTHS)
    return upper == lower or DEPTHS[upper] < DEPTHS[lower]


def on_cycles(pairs):
    """The imports that lead back to their importer."""
    targets = {}
    for importer, imported in pairs:
        targets.setdefault(importer, set()).add(imported)

    @cache
    def reached_from(module):
        reached, newest = set(), {module}
        while newest:
            reached |= newest
            newest = {other for one in newest for other in targets.get(one, ())} - reached
        return reached

    return {
        (importer, imported) for importer, imported in pairs if importer in reached_from(imported)
    }


def test_imports_point_down():
    assert {pair for pair in imports(for_types=True) if not points_down(*pair)} == set()


def test_imports_make_no_cycle():
    assert on_cycles(imports(for_types=False)) == set()


def test_every_folder_of_the_core_has_its_layer():
    folders = {f"cqnam_core.{file.parent.name}" for file in FOLDERS[1].glob("*/*.pyx")}
    assert "cqnam_core.linalg" in folders
    assert folders <= DEPTHS.keys()


def test_only_the_judge_gives_a_verdict():
    verdict = re.compile(r"\b(DEGENERATE_MINIMUM|MINIMUM|STATIONARY|SADDLE|INFEASIBLE|UNBOUNDED)\b")
    sources = [file for file in FOLDERS[1].rglob("*.pyx") if file.stem != "__init__"]
    knowing = {file.name for file in sources if verdict.search(file.read_text("utf-8"))}
    assert knowing == {"judge.pyx", "run.pyx", "embedding.pyx"}  # the last two only read it


def test_every_form_of_import_is_seen():
    python = "import a.b\ndef f():\n    from ..c import d, e as g\n    from . import h"
    assert set(names_imported(python, "p.q")) == {"a.b", "p.c.d", "p.c.e", "p.q.h"}
    cython = '"""\nimport no\n"""\ncimport a  # why\n'
    cython += "from .b cimport (\n  c,\n  d,\n)\ndef f():\n import e"
    assert set(names_imported(cython, "p", cython=True)) == {"a", "p.b.c", "p.b.d", "e"}
    typed = "if TYPE_CHECKING:\n    import a\nelse:\n    import b"
    assert set(names_imported(typed, "p")) == {"a", "b"}
    assert set(names_imported(typed, "p", for_types=False)) == {"b"}
    assert ("cqnam._api.minimize", "cqnam._running.setup") in imports()
    assert ("cqnam_core.steps", "cqnam_core.objective") in imports()


def test_a_cycle_and_an_upward_import_are_found():
    assert on_cycles({"ab", "bc", "cb", "cd"}) == {("b", "c"), ("c", "b")}
    assert not points_down("cqnam._running.setup", "cqnam.workbench._log")
    assert not points_down("cqnam_core.curvature.dense", "cqnam_core.objective.base")
    assert points_down("cqnam_core.steps.wolfe", "cqnam_core.objective.base")
