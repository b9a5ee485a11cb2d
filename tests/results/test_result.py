import json
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray

import qcyc
from qcyc.results import labelled, result, writer
from qcyc.results.disk_array import DiskArray
from qcyc.results.stack import Stack
from qcyc.results.table import Table, Variable
from results import samples


@pytest.fixture
def path(tmp_path):
    return samples.write(tmp_path / "a.h5")


def test_what_is_written_is_read(path):
    loaded = qcyc.load(path)
    assert list(loaded) == ["zeta", "+α b"]
    assert (loaded.command, loaded.config) == ("spectrum", "game: ipd  # é\n")
    case = loaded["+α b"]
    assert case.theory.sel(omega=0.2, strategy="A/B") == samples.THEORY[1, 1]
    assert case.strategy.values.tolist() == samples.NAMES
    assert case.kind.values.tolist() == ["saddle", "@here"]
    assert case.mixed.values.tolist() == [1, 0]
    assert case.sizes["bifurcation"] == 0
    assert (case.events, case.seed, case.radius) == (7 * 10**10, str(10**30), 0.5)
    warnings = samples.table().warnings
    assert json.loads(case.warnings) == warnings
    assert loaded.summary["zeta"] == {"peak": None, "x": [0.5, None], "n": 2, "warnings": warnings}
    assert loaded.groups("zeta")["curves/fold_1"].c.values.tolist() == [0.5, 1.5]
    with pytest.raises(KeyError, match="the cases are zeta"):
        loaded["config"]


def test_xarray_opens_the_file_itself(path):
    loaded = qcyc.load(path)
    for group, ours in {"": loaded["zeta"], **loaded.groups("zeta")}.items():
        with xarray.open_dataset(path, group=f"zeta/{group}".rstrip("/")) as theirs:
            xarray.testing.assert_equal(ours, theirs)


def test_a_summary_needs_no_heavy_import(path):
    code = (
        f"import sys, qcyc.job; qcyc.load({str(path)!r}).summary\n"
        "print(*{'xarray', 'joblib', 'tqdm', 'numba', 'scipy', 'dask'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


def test_a_large_array_is_read_on_demand_from_the_file_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr(labelled, "_LARGE", 1000)
    monkeypatch.setattr(result, "_SMALL", 1000)
    counts = np.arange(7 * 50_001 * 3).reshape(7, -1, 3)
    store, table = DiskArray(tmp_path / "n", counts.shape, np.int64), Table()
    store.write((0, 0, 0), counts)
    table.add("n", ("run", "time", "strategy"), store)
    n = qcyc.load(samples.write(tmp_path / "a.h5", {"a": table}))["a"].n
    samples.write(tmp_path / "b.h5").replace(tmp_path / "a.h5")
    part = n.copy().isel(run=[5, 0, 5], time=slice(None, None, -7), strategy=[2, 1])
    np.testing.assert_array_equal(part, counts[[5, 0, 5], ::-7, :0:-1])
    np.testing.assert_array_equal(n, counts)


def _foreign(path):
    with h5py.File(path, "w") as file:
        file["x"] = [1]


def _newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2


@pytest.mark.parametrize("use", [qcyc.load, qcyc.spectrum])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-1]), "is truncated"),
        (lambda path: path.write_bytes(path.read_bytes()[:100]), "is truncated"),
        (lambda path: path.write_bytes(b""), "is truncated"),
        (lambda path: path.write_text("game,x\n"), "is not a result of qcyc"),
        (_foreign, "is HDF5, but not a result of qcyc"),
        (_newer, "has the newer format 2.*upgrade"),
        (lambda path: path.unlink(), "no such file"),
    ],
)
def test_a_bad_file_gets_a_clear_message(path, use, spoil, message):
    spoil(path)
    with pytest.raises(qcyc.InputError, match=rf"a\.h5: {message}"):
        use(path)


def test_a_damaged_number_is_not_returned(path):
    data = bytearray(path.read_bytes())
    data[data.index(samples.THEORY.tobytes()) + 11] ^= 1
    path.write_bytes(data)
    with pytest.raises(qcyc.InputError, match="damaged"):
        qcyc.load(path)["zeta"]


@pytest.mark.parametrize("seed", range(10))
def test_a_disk_array_acts_as_an_array(tmp_path, seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 5, size=1 + seed % 3)
    twin = np.zeros(shape, np.int32)
    for _ in range(10):
        store = DiskArray(tmp_path / "array", shape, np.int32)  # opened again, as on resuming
        corner = random.integers(shape)
        block = random.integers(99, size=random.integers(1, shape - corner + 1))
        store.write(corner, block)
        twin[tuple(map(slice, corner, corner + block.shape))] = block
        np.testing.assert_array_equal(store.read(corner, block.shape), block)
        np.testing.assert_array_equal(store.read(0 * shape, shape), twin)
    with pytest.raises(IndexError):
        store.write(0 * shape + 1, twin)


@pytest.mark.parametrize("chunk", [1, 2**16])
def test_stacked_tables_are_written_alike_in_slabs_of_any_size(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(writer, "_CHUNK", chunk)
    stack, expected = Stack(), np.full((4, 5, 3), np.nan)
    for point, rows in [(0, 5), (1, 2), (3, 0)]:
        table = Table()
        expected[point, :rows] = data = point + np.arange(3 * rows).reshape(rows, 3)
        table.add("data", ("row", "column"), data)
        stack.add(point, table)
    stacked = stack.table({"u": Variable(("u",), np.arange(4.0), {})})
    written = qcyc.load(samples.write(tmp_path / "a.h5", {"case": stacked}))["case"]
    np.testing.assert_array_equal(written["data"], expected)
