"""The file of interactions that an Axelrod tournament writes, as its matrix of mean payoffs."""

from __future__ import annotations

import csv
import io
import math
from collections import Counter, defaultdict
from statistics import fmean

from qcyc.config import limits
from qcyc.config.tables.table import Cell, Table
from qcyc.errors import InputError

HEADER = b"Interaction index,Player index,Opponent index,"
_SCORE = "Score per turn"


def read_tournament(text: str, source: str) -> Table:
    """Row i, column j is i's score per turn against j, averaged over their matches."""
    scores: dict[tuple[int, int], list[float]] = defaultdict(list)
    names: dict[int, str] = {}
    rows = csv.DictReader(io.StringIO(text))
    if _SCORE not in (rows.fieldnames or ()):
        raise InputError(f"{source} has no column `{_SCORE}`; play with build_results=True")
    try:
        for row in rows:
            player, score = int(row["Player index"]), float(row[_SCORE])
            if not math.isfinite(score):
                raise ValueError
            names[player] = row["Player name"]
            scores[player, int(row["Opponent index"])].append(score)
    except (csv.Error, KeyError, TypeError, ValueError):
        message = "is not an interaction as Axelrod writes it; play the tournament again"
        raise InputError(f"{source}, line {rows.line_num}: {message}") from None
    players, copies = sorted(names), Counter(names.values())
    limits.check(len(players), limits.STRATEGIES, "strategies", "play fewer")
    labels = [Cell(names[i] + f" ({i})" * (copies[names[i]] > 1), source) for i in players]
    if len(players) < 2:
        raise InputError(f"{source} has fewer than two players; give at least two")
    for i, j in [(i, j) for i in players for j in players if (i, j) not in scores][:1]:
        raise InputError(f"in {source}, {names[i]} never meets {names[j]}; play a round robin")
    means = [[Cell(repr(fmean(scores[i, j])), source) for j in players] for i in players]
    return Table(means, labels, labels)
