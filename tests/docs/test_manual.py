"""The manual's examples run, and its links lead somewhere.

A `sh` or `python` block is run, in the page's order, and successive `python` blocks are one
program. A `yaml` block that begins `# NAME.yaml` is saved under that name. Others are only shown.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNERS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}


def blocks(page):
    found = []
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if found and language == found[-1][0] == "python":
            text = found.pop()[1] + text
        found.append((language, text))
    return found


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if dict(blocks(p)).keys() & RUNNERS], ids=name)
def test_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, text in blocks(page):
        if language == "yaml" and (saved := re.match(r"# (\S+\.yaml)\n", text)):
            (tmp_path / saved[1]).write_text(text, encoding="utf-8")
        elif language in RUNNERS:
            command = [*RUNNERS[language], text]
            done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
            assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
