"""The manual's examples run and print what it quotes, and its links lead somewhere.

A `sh` or `python` block is run, in the page's order, and successive `python` blocks are one
program. A `yaml` block that begins `# NAME.yaml` is saved under that name. Others are only shown.

An `output` block quotes what the last example printed, standard output first, and so does a
comment `<!-- prints: TEXT -->` beside a number in the prose. Their lines must occur in that order.
Spacing is ignored, `...` skips part of a line, and a number stands for any that rounds to it.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```|<!-- prints:(.*?)-->", re.MULTILINE | re.DOTALL)
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
TOKEN = re.compile(rf"\.\.\.|{NUMBER}|\w+|\S")
WARM = [sys.executable, "-S", str(Path(__file__).with_name("warm.py"))]
RUNNERS = {"sh": ["sh", "-ec"], "python": [*WARM, "python"]}


def steps(page):
    """The language and text of each example, with the quotations of its output."""
    found = []
    for language, text, comment in BLOCK.findall(page.read_text(encoding="utf-8")):
        if comment or language == "output":
            quotations = next(step[2] for step in reversed(found) if step[0] in RUNNERS)
            quotations.append(comment or text)
        elif found and language == found[-1][0] == "python":
            found[-1][1] += text
        else:
            found.append([language, text, []])
    return found


def same(quoted, printed):
    if re.fullmatch(NUMBER, quoted) and re.fullmatch(NUMBER, printed):
        last_digit = Decimal(10) ** Decimal(quoted).as_tuple().exponent
        return abs(Decimal(printed) - Decimal(quoted)) <= last_digit / 2
    return quoted == printed


def begins(quoted, printed):
    """Whether the tokens of a printed line begin with those that are quoted."""
    if quoted[:1] == ["..."]:
        return any(begins(quoted[1:], printed[k:]) for k in range(len(printed) + 1))
    return not quoted or (
        bool(printed) and same(quoted[0], printed[0]) and begins(quoted[1:], printed[1:])
    )


def first_missing(quotation, output):
    """The first quoted line that does not occur after those before it, or None."""
    printed = map(TOKEN.findall, output.splitlines())
    for line in quotation.replace("−", "-").splitlines():
        quoted = TOKEN.findall(line)
        if set(quoted) - {"..."} and not any(begins(["...", *quoted], row) for row in printed):
            return line
    return None


@pytest.fixture(scope="module")
def environment():
    """One in which `qcyc` forks from a warm process."""
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        program = Path(folder, "qcyc")
        program.write_text(f'#!/bin/sh\nexec {shlex.join(WARM)} qcyc "$@"\n')
        program.chmod(0o755)
        path = os.pathsep.join([folder, str(Path(sys.executable).parent), os.environ["PATH"]])
        settings = {"OPENBLAS_NUM_THREADS": "1", "PATH": path, "WARM_PYTHON": f"{folder}/socket"}
        env = os.environ | settings
        command = [sys.executable, WARM[-1], "serve"]
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE) as server:
            assert server.stdout.readline() == b"ready\n"
            yield env
            server.kill()


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(step[0] in RUNNERS for step in steps(page))], ids=name
)
def test_examples_run(page, tmp_path, environment):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    for language, text, quotations in steps(page):
        if language == "yaml" and (saved := re.match(r"# (\S+\.yaml)\n", text)):
            (tmp_path / saved[1]).write_text(text, encoding="utf-8")
        elif language in RUNNERS:
            done = subprocess.run(
                [*RUNNERS[language], text],
                cwd=tmp_path,
                env=environment,
                input="",
                capture_output=True,
                text=True,
            )
            output = done.stdout + done.stderr
            assert done.returncode == 0, f"{text}\n{output}"
            for quotation in quotations:
                missing = first_missing(quotation, output)
                assert missing is None, f"{text}\ndoes not print\n{missing}\nbut\n{output}"


@pytest.mark.parametrize(
    ("quotation", "holds"),
    [
        ("AllC 0.35 ... 1.2e3", True),
        ("λ = −0.01\n...\nTFT 0.54", True),
        ("AllC 0.36", False),
        ("AllC 1234", False),
        ("λ = 0.01", False),
        ("TFT\nAllC", False),
    ],
)
def test_a_quotation_must_fit_the_output(quotation, holds):
    output = "moran: λ = -0.0102\n  AllC  0.34812  0.05  1234.5\n  TFT   0.5399\n"
    assert (first_missing(quotation, output) is None) == holds


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
