"""The manual's links lead somewhere, and its pages keep up with the code."""

import re
import runpy
import subprocess
import sys
import textwrap

import pytest
from folders import ROOT

README, PAGES = ROOT / "README.md", sorted(ROOT.glob("docs/*.md"))
FENCED = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def links(page):
    """The targets that are within the repository."""
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", text_of(page)))
    return [target for target in targets if "://" not in target]


def anchors(page):
    """Those that GitHub gives the headings."""
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, target):
    name, _, anchor = target.partition("#")
    path = page.parent / name if name else page
    return path.exists() and (not anchor or anchor in anchors(path))


def broken_links(page):
    return [target for target in links(page) if not resolves(page, target)]


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_links_resolve(page):
    assert broken_links(page) == []


def test_a_missing_file_or_heading_is_a_broken_link(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# `A` title, too\n[a](#a-title-too) [b](page.md#none) ![c](none.png) `f[0](x)`\n"
        "```python\n# None\n```\n"
    )
    assert broken_links(page) == ["page.md#none", "none.png"]


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in PAGES} <= set(links(README))


def test_the_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    written = script["PAGE"].read_text(encoding="utf-8")
    assert written == script["render"](), "run `python docs/make_reference.py`"


def test_the_contributors_example_fits_the_core(tmp_path):
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```cython\n(.*?) *```", page, re.DOTALL)
    source = tmp_path / "spectral.pyx"
    folder = (ROOT / "cqnam_core" / "methods" / "__init__.pyx").read_text(encoding="utf-8")
    header = (ROOT / "cqnam_core" / "methods" / "__init__.pxd").read_text(encoding="utf-8")
    head = header.partition("include")[0] + folder.partition('include "quasi')[0]
    head = head.replace('include "', 'include "cqnam_core/methods/')
    source.write_text(head + textwrap.dedent(code), encoding="utf-8")
    command = [sys.executable, "-m", "cython", "-3", "-I", ROOT, source]
    translation = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert translation.returncode == 0, translation.stderr
