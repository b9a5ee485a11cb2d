"""Results that version 1.0.0 wrote. Users keep such files for years, so never write them again."""

from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray

import qcyc
from qcyc import plots
from qcyc.results.export import export

# What any engine must reproduce, whichever random numbers or grids of frequencies it chooses.
SETTLED = {
    "spectrum": ["theory", "expected", "covariance", "x"],
    "compare": ["theory", "expected", "covariance", "x"],
    "simulate": ["deterministic", "start"],
    "fixedpoints": ["x", "bifurcation_value", "cycle_period"],
    "phasediagram": ["phase", "growth_rate", "variance"],
    "exact": ["probability", "fixation", "fixation_time"],
}


@pytest.fixture(params=SETTLED)
def kept(request):
    return qcyc.load(Path(__file__).with_name("format_1") / f"{request.param}.h5")


def test_it_opens_whole_and_as_xarray_reads_it(kept):
    assert kept.command == kept.path.stem
    assert list(kept) == (["rare", "common"] if kept.command == "compare" else ["moran"])
    for case in kept:
        for path, dataset in {"": kept[case], **kept.groups(case)}.items():
            with xarray.open_dataset(kept.path, group=f"{case}/{path}".rstrip("/")) as plain:
                xarray.testing.assert_equal(dataset, plain)


def test_every_number_is_exported(kept, tmp_path):
    paths = export(kept, tmp_path)
    tables = {path.stem: pandas.read_csv(path) for path in paths}
    assert tables["cases"].case.tolist() == list(kept)
    for case, dataset in kept.items():
        for name, array in dataset.data_vars.items():
            table = tables["-".join(["by", *array.dims])]
            cells, stored = table[name][table.case == case], array.values.ravel()
            if array.dtype.kind in "OU":
                assert cells.tolist() == stored.tolist()
            else:
                np.testing.assert_allclose(cells.astype(float), stored, rtol=1e-12)


def test_it_is_drawn(kept, tmp_path):
    assert plots.plot(kept, tmp_path / "figure.svg").read_text().count("<path") > 10


def test_it_replays_and_every_column_keeps_its_place(kept, tmp_path):
    replay = getattr(qcyc, kept.command)(kept.path, jobs=1)
    export(replay, tmp_path / "now")
    for path in export(kept, tmp_path / "then"):
        then, now = (list(pandas.read_csv(tmp_path / at / path.name)) for at in ("then", "now"))
        assert now[: len(then)] == then
    assert list(replay) == list(kept)
    for case, dataset in kept.items():
        # Format 1 may gain datasets, but it loses none.
        for name, array in dataset.variables.items():
            assert replay[case][name].dims == array.dims
        for name in SETTLED[kept.command]:
            xarray.testing.assert_allclose(replay[case][name], dataset[name], rtol=1e-4, atol=1e-12)
        alike = all(replay.provenance[key] == kept.provenance[key] for key in ("engine", "cpu"))
        warned = any("only statistically" in text for text in replay.summary[case]["warnings"])
        assert warned != alike
