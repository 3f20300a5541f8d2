"""Runs the Python examples of each page, in order, beside the files that the page shows."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT

PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text()]


def test_there_are_examples():
    assert {"README.md", "python.md", "pypsa.md"} <= {page.name for page in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page):
    names = {}
    for language, text in re.findall(r"```(.*?)\n(.*?)```", page.read_text(), re.DOTALL):
        if language in ("toml", "csv"):
            Path(text.splitlines()[0].removeprefix("# ")).write_text(text)
        elif language == "sh":
            for folder in re.findall(r"^gustflow init (\w+)$", text, re.MULTILINE):
                subprocess.run([sys.executable, "-m", "gustflow", "init", folder], check=True)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)  # noqa: S102
    assert "gustflow" in names
