"""The folder beside an output in which a job keeps its lock and its progress.

OUTPUT.progress/lock
OUTPUT.progress/KEY-TOKEN/   one for each job begun; KEY digests the command, config and engine
    job.json                 the drawn seed, and the other facts on which the progress rests
    saved                    there once the job has saved anything
    journal                  the tables of the points that are finished
    POINT-*.npz, *.array     the checkpoints of a point's stages, and its arrays on disk
"""

from __future__ import annotations

import hashlib
import json
import logging
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from filelock import FileLock, Timeout
from numpy.typing import DTypeLike

from qcyc import identity
from qcyc.config import Experiment
from qcyc.errors import InputError
from qcyc.execution.resume.checkpoint import Checkpoint, StageProgress
from qcyc.execution.resume.journal import Journal, PointStatus, files_are_whole
from qcyc.execution.resume.saver import Saver
from qcyc.model.formula import flatten
from qcyc.model.rules import RULES
from qcyc.results.atomic import DRAFT, replacing
from qcyc.results.disk_array import DiskArray
from qcyc.results.output import unwritable
from qcyc.results.table import Table

log = logging.getLogger("qcyc")
_LOCK_SECONDS = 0.2  # for a job that is just ending to let go


def with_seed(experiment: Experiment, drawn: int, seed: int) -> Experiment:
    """The experiment, had `seed` been drawn in place of `drawn`."""
    cases = tuple(replace(c, seed=seed) if c.seed == drawn else c for c in experiment.cases)
    return replace(experiment, cases=cases, text=experiment.text.replace(str(drawn), str(seed)))


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _named_rules(experiment: Experiment) -> list[object]:
    """What they are, since one that a program has added to `RULES` may change under its name."""
    rules = [RULES[name] for name in sorted({case.rule for case in experiment.cases} & set(RULES))]
    return [(flatten([rule.formula]), vars(rule) | {"g": None}) for rule in rules]


@dataclass
class _Facts:
    seed: int
    cpus: list[str] = field(default_factory=list)
    arrays: dict[str, int] = field(default_factory=dict)  # file names, and their sizes


class Workspace:
    """Holds the lock while it is entered. Call `find`, then `begin`, and last `publishing`."""

    def __init__(self, target: Path) -> None:
        self.target = target
        self._root = target.with_name(f"{target.name}.progress")
        self._folder = self._root  # until `find` names this job's own
        self._arrays: list[DiskArray] = []
        self._finished: set[str] = set()  # points whose files are to go at the next save
        self._needed: set[str] = set()  # but for these, to which the journal refers
        self._closing = ExitStack()
        self._resumed = False
        self._recorded: dict[str, object] | None = None

    def __enter__(self) -> Workspace:
        # The system drops this lock when its process dies. A soft one could go stale.
        self._lock = FileLock(self._root / "lock", timeout=_LOCK_SECONDS, fallback_to_soft=False)
        try:
            self._lock.acquire()
        except Timeout:
            message = "another job is writing this file; wait for it, or name another"
            raise InputError(message, "-o", str(self.target)) from None
        except OSError as error:
            if not self._root.joinpath("lock").exists():
                raise unwritable(self.target, error) from None
            log.warning("%s cannot be locked, so aim only one job at a time at it", self.target)
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._closing.close()
        # A job that is refused would be refused again, so its progress is of no use.
        refused = kind is InputError and not self._resumed
        for job in self._jobs():
            if not _has_progress(job) or (refused and job == self._folder):
                shutil.rmtree(job, ignore_errors=True)
            elif job == self._folder and kind is KeyboardInterrupt:
                log.info("progress is saved in %s; the same command carries on", self._root)
        # Deleted while it is held, so that no other job is left holding a file that has no name.
        with suppress(OSError):
            self._root.joinpath("lock").unlink()
        self._lock.release()
        with suppress(OSError):
            self._root.rmdir()

    def _jobs(self) -> list[Path]:
        named = self._root.glob("*-*")
        return sorted(
            path for path in named if re.fullmatch(r"[0-9a-f]{16}-[0-9a-f]{8}", path.name)
        )

    def find(self, command: str, experiment: Experiment, drawn: int) -> int:
        """Look for progress on this very job, and return the seed that it drew, or `drawn`."""
        config = with_seed(experiment, drawn, -1).text
        key = _digest(command, config, _named_rules(experiment), identity.engine())
        self._folder, self._facts = self._root / f"{key}-{secrets.token_hex(4)}", _Facts(drawn)
        for draft in self._root.glob(f"*/.*{DRAFT}"):
            draft.unlink(missing_ok=True)
        for job in self._jobs():
            if job.name.startswith(key) and _has_progress(job):
                if facts := _read_facts(job):
                    self._folder, self._facts = job, facts
                    break
                log.warning("the progress in %s is damaged, so the job starts afresh", job)
                shutil.rmtree(job, ignore_errors=True)
        return self._facts.seed

    def size(self) -> int:
        """The bytes of disk that this job's progress takes already."""
        files = [path.stat() for path in self._folder.glob("*")]
        return sum(min(f.st_size, getattr(f, "st_blocks", f.st_size) * 512) for f in files)

    def begin(self) -> bool:
        """Prove that the output can be written, and say whether the job is resumed."""
        self._resumed = self._folder.exists()
        if self._resumed:
            log.info("resuming from the progress saved in %s", self._root)
        elif any(map(_has_progress, self._jobs())):
            log.warning(
                "the progress in %s was saved under another config or engine, so this job starts "
                "afresh; that progress is deleted when this job has its result",
                self._root,
            )
        try:
            self._folder.mkdir(exist_ok=True)
            self._write_facts()
            self.journal = Journal(self._folder / "journal")
        except OSError as error:
            raise unwritable(self.target, error) from None
        self._closing.callback(self.journal.close)
        self.saver = Saver(self._save)
        return self._resumed

    def _write_facts(self) -> None:
        if self._recorded != (facts := asdict(self._facts)):
            with replacing(self._folder / "job.json") as draft:
                draft.write_text(json.dumps(facts), encoding="utf-8")
            self._recorded = facts

    @property
    def cpus(self) -> list[str]:
        """The kinds of CPU that have done this job's tasks."""
        return self._facts.cpus

    def note_cpu(self, cpu: str) -> None:
        if cpu not in self.cpus:
            self.cpus.append(cpu)

    def checkpoint(self, point: int, key: object, growing: bool) -> Checkpoint:
        return Checkpoint(self._folder / f"{point}-{_digest(key, growing)}", growing)

    def array(self, point: int, key: object, shape: Sequence[int], dtype: DTypeLike) -> DiskArray:
        array = DiskArray(self._folder / f"{point}-{_digest(key)}.array", shape, dtype)
        self._arrays.append(array)
        self._facts.arrays[array.path.name] = array.nbytes
        return array

    def record(self, point: int, status: PointStatus, table: Table | None = None) -> None:
        """Note that a point is checked, or with its table that it is finished."""
        self._needed.update(self.journal.add(point, status, table))
        if table is not None:
            self._finished.add(str(point))
        self.saver.unsaved = True

    def _save(self, stages: Mapping[Checkpoint, StageProgress]) -> None:
        """Checkpoints go last, as they vouch for the arrays and the facts."""
        self.journal.sync()
        spent = self._retire_finished_points()
        for array in self._arrays:
            array.sync()
        self._write_facts()
        for path in spent:
            path.unlink()
        self._folder.joinpath("saved").touch()
        for checkpoint, progress in stages.items():
            checkpoint.save(progress)

    def _retire_finished_points(self) -> list[Path]:
        """Delete their checkpoints. Returns their arrays that can go once the facts are saved."""
        own = [p for p in self._folder.iterdir() if p.name.partition("-")[0] in self._finished]
        arrays = {path for path in own if path.suffix == ".array"}
        self._arrays = [array for array in self._arrays if array.path not in arrays]
        for path in set(own) - arrays:
            path.unlink()
        spent = [path for path in arrays if path.name not in self._needed]
        for path in spent:
            self._facts.arrays.pop(path.name, None)
        self._finished.clear()
        return spent

    @contextmanager
    def publishing(self) -> Iterator[Path]:
        """A path to write the result to. It replaces the output, and all progress is deleted."""
        with replacing(self.target, self._folder) as draft:
            yield draft
        self._closing.close()
        for job in self._jobs():
            with suppress(OSError):
                job.joinpath("job.json").unlink()  # first, so that a remnant is never trusted
            shutil.rmtree(job, ignore_errors=True)


def _has_progress(job: Path) -> bool:
    return job.joinpath("saved").exists()


def _read_facts(job: Path) -> _Facts | None:
    with suppress(OSError, ValueError, TypeError):
        facts = _Facts(**json.loads(job.joinpath("job.json").read_bytes()))
        if files_are_whole(job, facts.arrays):
            return facts
    return None
