"""The manual's gallery shows the commands that `make gallery` runs, on configs that are sound."""

import re
from pathlib import Path

import pytest

from qcyc.commands.reading import read_experiment

ROOT = Path(__file__).parents[2]
RULES = dict(re.findall(r"^(\w+) := (.*)", (ROOT / "configs/gallery/gallery.mk").read_text(), re.M))


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/gallery/*.yaml")), ids=lambda p: p.stem)
def test_the_page_and_the_makefile_agree(path):
    name, page = path.stem, (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    command, options = RULES[f"run_{name}"], RULES.get(f"plot_{name}", "")
    assert name in RULES["GALLERY"].split() and read_experiment(command, path).cases
    assert f"qcyc {command} configs/gallery/{name}.yaml -o {name}.h5\n" in page
    assert f"qcyc plot {name}.h5 {options}".strip() + "\n" in page
