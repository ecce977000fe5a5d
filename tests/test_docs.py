"""Pytest runs the pages' examples as doctests; these tests see that nothing escapes that."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import pytest

import hurst_accessor as ha
from tests.helpers import METHODS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_example_is_a_doctest_and_every_table_is_filled(page):
    text = page.read_text(encoding="utf-8")
    assert set(re.findall(r"^```(\w+)", text, re.MULTILINE)) <= {"pycon", "sh", "text"}
    assert not re.search(r"-->\s*<!-- end", text)


@pytest.mark.slow
def test_demo(tmp_path):
    picture = tmp_path / "map.png"
    done = subprocess.run(
        [sys.executable, "-X", "utf8", ROOT / "examples" / "demo.py", picture],
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    printed = re.findall(r"^(\w+)(?: +-?\d\.\d+){4}$", done.stdout, re.MULTILINE)
    assert set(METHODS) - set(printed) == {"ta", "mle", "ks", "auto", "dma", "exact_whittle"}
    assert len(done.stdout.splitlines()) <= 70
    assert matplotlib.image.imread(picture).std() > 0.1


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {ha.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert (
        re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"), re.M)[0]
        == ha.__version__
    )


def test_the_architecture_names_real_files():
    text, package = (
        (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"),
        ROOT / "hurst_accessor",
    )
    for name in re.findall(r"`([\w/]+(?:\.py|/))`", text):
        assert (ROOT / name).exists() or [*package.rglob(name), *(ROOT / "tests").rglob(name)], name


def test_the_guide_is_short_and_leaves_the_measurements_to_their_folder():
    guide = [
        page.read_text(encoding="utf-8")
        for page in (ROOT / "docs").glob("*.md")
        if page.name != "api.md"
    ]
    assert sum(len(text.split()) for text in guide) <= 14_000
    assert not any("<!-- end" in text for text in guide)


def test_text_is_read_and_written_as_utf8():
    folders = ("hurst_accessor", "tests", "tools", "benchmarks", "examples")
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if getattr(getattr(node, "func", None), "attr", "") in ("read_text", "write_text"):
                assert "encoding" in [one.arg for one in node.keywords], f"{path}:{node.lineno}"
