import numpy as np
import pandas
import pytest

import qcyc
from qcyc.results import export
from qcyc.results.table import Table
from results import samples


def tables(path, folder=None):
    paths = export.export(qcyc.load(path), folder)
    return {path.stem: pandas.read_csv(path) for path in paths}


@pytest.fixture
def path(tmp_path):
    return samples.write(tmp_path / "a.spectrum.h5")


@pytest.mark.parametrize("rows", [4, 13, 1000])
def test_numbers_come_back_with_their_labels(path, monkeypatch, rows):
    monkeypatch.setattr(export, "_ROWS", rows)
    table = tables(path)["by-omega-strategy"]
    assert list(table) == ["case", "omega", "strategy", "theory"]
    zeta = table[table.case == "zeta"]
    # As text, since the parser of pandas 3.0 drops the last digits of a number such as 0.0014...
    text = pandas.read_csv(path.with_suffix("") / "by-omega-strategy.csv", dtype=str)
    assert list(map(float, text.theory[zeta.index])) == samples.THEORY.ravel().tolist()
    assert zeta.theory.dtype == float
    assert zeta.omega.tolist() == np.repeat([0.1, 0.2, 1 / 3], 6).tolist()
    assert zeta.strategy.str.removeprefix("'").tolist() == samples.NAMES * 3
    assert len(table) == 2 * len(zeta)
    assert path.with_suffix("").joinpath("cases.csv").is_file()


def test_no_text_is_a_formula(path):
    texts = {cell for table in tables(path).values() for cell in table.to_numpy(object).ravel()}
    assert {"'=1+1", "'-x", "'@here", "'+α b", "'=mind this", -2.5} <= texts
    assert not [text for text in texts if isinstance(text, str) and text[0] in "=+-@"]


def test_flags_curves_attributes_and_empty_tables(path):
    found = tables(path)
    assert found["by-point"].phase_meaning.tolist() == ["cycle", "failed"] * 2
    assert found["by-point"].period.isna().tolist() == [True, False] * 2
    assert (
        found["curves-vertex"].group[:5].tolist() == ["curves/hopf_1"] * 3 + ["curves/fold_1"] * 2
    )
    assert found["cases"].loc[0, ["events", "radius"]].tolist() == [7 * 10**10, 0.5]
    assert found["by-bifurcation"].empty


def test_cases_may_have_different_columns(tmp_path):
    first, second = Table.of(["A"]), Table.of(["B", "C"])
    first.add("x", "strategy", [1.0])
    second.add("y", "strategy", [2.0, 3.0])
    table = tables(samples.write(tmp_path / "a.h5", {"a": first, "b": second}))["by-strategy"]
    expected = [["a", "A", 1, 0], ["b", "B", 0, 2], ["b", "C", 0, 3]]
    assert table.fillna(0).to_numpy().tolist() == expected


def test_a_file_is_not_taken_for_the_folder(path):
    with pytest.raises(qcyc.InputError, match="is not a folder"):
        tables(path, path)
    assert qcyc.load(path).command == "spectrum"
