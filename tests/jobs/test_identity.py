"""The fingerprints that keep stale machine code, and progress from other code, out of a job."""

from pathlib import Path

from qcyc import identity
from qcyc.native import elementary, routines, trace


def test_machine_code_depends_on_every_file_that_its_module_reaches():
    reached = identity.dependencies(Path(routines.__file__))
    assert {Path(elementary.__file__), Path(trace.__file__)} <= reached
    assert not any("plots" in path.parts for path in reached)


def test_a_file_in_a_new_folder_changes_both_fingerprints(tmp_path, monkeypatch):
    monkeypatch.setattr(identity, "_ROOT", tmp_path)
    (tmp_path / "new" / "deep").mkdir(parents=True)
    user, used = tmp_path / "user.py", tmp_path / "new" / "deep" / "used.py"
    user.write_text("def f():\n    from qcyc.new.deep import (\n        used,\n    )\n")
    seen = set()
    for text in ("a = 1", "a = 2"):
        used.write_text(text)
        seen |= {identity.engine.__wrapped__(), identity.source_digest.__wrapped__(user)}
    assert len(seen) == 4
