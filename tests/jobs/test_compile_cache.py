"""Machine code is reused where that is sound, and its cache never stops a job."""

import errno
import os
import tempfile
from pathlib import Path

import numba
import pytest
from numba.core.codegen import JITCPUCodegen

from qcyc.native import cache
from qcyc.native.compiler import c_function, jit


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    cache._warn_once.cache_clear()
    return tmp_path


def was_cached(x=21):
    function = jit(double)
    assert function(x) == 2 * x
    return bool(function.stats.cache_hits)


def test_each_signature_is_compiled_once(folder):
    assert [was_cached(21), was_cached(0.5), was_cached(21), was_cached(0.5)] == [0, 0, 1, 1]
    assert [c_function(double, "f8(f8)", "c").cache_hits for _ in "12"] == [0, 1]
    assert len([path for path in folder.rglob("*") if path.is_file()]) == 3


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-100], lambda data: data[:999] + b"junk" + data[1003:]],
    ids=["empty", "cut", "changed"],
)
def test_a_damaged_entry_is_compiled_again_and_mended(folder, damage):
    was_cached()
    (entry,) = folder.rglob("*.nbc")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [was_cached(), was_cached()] == [False, True]


def test_another_kind_of_cpu_has_entries_of_its_own(monkeypatch):
    was_cached()
    with monkeypatch.context() as patch:
        patch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("x86_64", "abacus", "+beads"))
        assert not was_cached()
    assert was_cached()


@pytest.mark.parametrize("full", [(Path, "write_bytes"), (tempfile, "TemporaryFile")])
def test_with_a_full_disk_the_code_runs_uncached(monkeypatch, caplog, full):
    def refuse(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(*full, refuse)
    assert [was_cached(), was_cached()] == [False, False]
    (warning,) = caplog.messages
    assert "NUMBA_CACHE_DIR" in warning
