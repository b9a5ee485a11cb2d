"""The saved progress of one stage of a job: a `map` or a `fold` over tasks."""

from __future__ import annotations

import logging
import secrets
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from qcyc.arrays import Arrays
from qcyc.results.atomic import replacing
from qcyc.tasks import TaskProgress


@dataclass
class StageProgress:
    """The first `combined` tasks are in `total`. `steps` has the last step of later ones."""

    combined: int = 0
    total: Arrays = field(default_factory=dict)
    steps: dict[int, TaskProgress] = field(default_factory=dict)


class Checkpoint:
    """A fold replaces its one file. A map keeps every result, so it adds files of new ones."""

    def __init__(self, stem: Path, growing: bool) -> None:
        self._stem, self._growing = stem, growing
        self._saved: set[int] = set()

    def load(self) -> StageProgress:
        progress = StageProgress()
        for path in self._stem.parent.glob(f"{self._stem.name}.*.npz"):
            try:
                part = _read(path)
            except (zipfile.BadZipFile, EOFError, KeyError, ValueError, OSError, RuntimeError):
                logging.getLogger("qcyc").warning("%s is damaged, so that work is redone", path)
                path.unlink()
                continue
            progress.combined, progress.total = part.combined, part.total
            progress.steps |= part.steps
        self._saved = set(progress.steps) if self._growing else set()
        return progress

    def save(self, progress: StageProgress) -> None:
        steps = {index: step for index, step in progress.steps.items() if index not in self._saved}
        arrays = {
            "combined": np.array(progress.combined),
            "index": np.array(list(steps), dtype=np.int64),
            "done": np.array([step.done for step in steps.values()], dtype=float),
            **{f"total/{name}": array for name, array in progress.total.items()},
        }
        for index, step in steps.items():
            arrays |= {f"{index}/{name}": array for name, array in step.arrays.items()}
        part = secrets.token_hex(8) if self._growing else "all"
        with replacing(Path(f"{self._stem}.{part}.npz")) as draft, open(draft, "wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]
        if self._growing:
            self._saved.update(steps)


def _read(path: Path) -> StageProgress:
    with open(path, "rb") as raw, np.load(raw, allow_pickle=False) as file:
        if file.zip.testzip() is not None:
            raise zipfile.BadZipFile
        shares = zip(file["index"].tolist(), file["done"].tolist(), strict=True)
        progress = StageProgress(
            int(file["combined"]), {}, {i: TaskProgress({}, done) for i, done in shares}
        )
        for key in file.files:
            owner, _, name = key.partition("/")
            if name:
                arrays = progress.total if owner == "total" else progress.steps[int(owner)].arrays
                arrays[name] = file[key]
    return progress
