from pathlib import Path

import jsonschema
import pytest
import yaml

from qcyc.cli.starters import TEMPLATES
from qcyc.config.schema import json_schema

SHIPPED = [*sorted((Path(__file__).parents[2] / "configs").rglob("*.yaml")), *TEMPLATES.values()]


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(json_schema())
    return jsonschema.Draft202012Validator(json_schema())


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_an_editor_accepts_a_shipped_config(validator, path):
    assert list(validator.iter_errors(yaml.safe_load(path.read_text("utf-8")))) == []


def test_an_editor_accepts_other_spellings(validator):
    assert validator.is_valid({"game": "IPD", "rule": "Linear Moran", "parameters": {"u": "1/3"}})


@pytest.mark.parametrize(
    "change",
    [
        {"rule": "fermy"},
        {"paramters": {}},
        {"parameters": {"c": [1]}},
        {"simulation": {"run": 1}},
        {"game": {"payoffs": 1}},
        {"follow": {"u": {"from": 0}}},
    ],
)
def test_an_editor_marks_a_mistake(validator, change):
    assert not validator.is_valid({"game": "ipd", **change})
