"""The examples in the README, the manual and the docstrings run, and print what they show.

A page's `python` and `pycon` blocks share one namespace and run in order, in an empty folder.
"""

import doctest
import importlib
import pkgutil
import re
import textwrap

import pytest
from folders import ROOT

import cqnam

BLOCK = re.compile(r"^ *```(python|pycon)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page):
    """Each block's language, its code and the number of lines before it."""
    text = page.read_text(encoding="utf-8")
    return [
        (match[1], textwrap.dedent(match[2]), text.count("\n", 0, match.start(2)))
        for match in BLOCK.finditer(text)
    ]


def check_doctest(test):
    report = []
    failed, _ = doctest.DocTestRunner(verbose=False, optionflags=FLAGS).run(
        test, out=report.append, clear_globs=False
    )
    assert not failed, "".join(report)


def check_page(page):
    namespace = {"__name__": "__main__"}
    for language, code, line in blocks(page):
        if language == "python":
            exec(compile("\n" * line + code, str(page), "exec"), namespace)
        else:
            test = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), line)
            test.globs = namespace
            check_doctest(test)


def docstring_tests():
    names = [module.name for module in pkgutil.walk_packages(cqnam.__path__, "cqnam.")]
    modules = [importlib.import_module(name) for name in names if name != "cqnam.__main__"]
    finder = doctest.DocTestFinder()
    return [test for module in (cqnam, *modules) for test in finder.find(module) if test.examples]


PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if blocks(page)]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    check_page(page)


@pytest.mark.parametrize("test", docstring_tests(), ids=lambda test: test.name)
def test_docstring(test):
    check_doctest(test)


def test_a_page_that_shows_the_wrong_output_fails(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nx = 1\n```\nText.\n```pycon\n>>> x + 1\n3\n```\n")
    with pytest.raises(AssertionError, match=r"(?s)line 6.*Expected:\s+3\s+Got:\s+2"):
        check_page(page)
