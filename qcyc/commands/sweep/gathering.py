"""The warnings of a sweep's points, gathered so that each kind is said once."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from qcyc.commands.sweep.points import Values, extent

_NUMBER = re.compile(r"(?<![\w.])[-+]?\d(?:[\d,.]*\d)?(?:e[-+]?\d+)?")
_NEEDED_N = re.compile(r"from about N = (\S+)$")
_CLAIM = re.compile(r"(?:\S+ ){4}.*?: ")  # fewer words are only a label, such as a key


def _kind(text: str) -> str:
    """A warning's claim, which stands before any colon and reasons, without its numbers."""
    claim = _CLAIM.match(text)
    return _NUMBER.sub("#", claim[0] if claim else text)


def _by_kind(texts: Sequence[Sequence[str]]) -> list[dict[int, str]]:
    """For each kind of warning, its text at the points that have it."""
    kinds: dict[tuple[str, int], dict[int, str]] = {}
    for point, own in enumerate(texts):
        seen: Counter[str] = Counter()  # two of one kind at one point stay two
        for text in dict.fromkeys(own):
            seen[kind := _kind(text)] += 1
            kinds.setdefault((kind, seen[kind]), {})[point] = text
    return list(kinds.values())


def _needed_N(text: str) -> float:
    """The N from which a warning says that a theory holds. The largest makes the best example."""
    return float(found[1]) if (found := _NEEDED_N.search(text)) else 0.0


def gathered(points: Sequence[Values], texts: Sequence[Sequence[str]]) -> list[str]:
    """One warning of each kind, which says where it holds. `texts` has those of each point."""
    warnings = []
    for kind in _by_kind(texts):
        shown, text = max(kind.items(), key=lambda each: _needed_N(each[1]))
        example, alike = extent([points[shown]]), len(set(kind.values())) == 1
        such_as = "at worst" if _needed_N(text) else "such as"
        if len(kind) == len(points):
            place = "" if alike else f"at all {len(points)} points, {such_as} {example}: "
        elif len(kind) == 1:
            place = f"at {example}: "
        else:
            place = f"at {len(kind)} of {len(points)} points ({extent([points[k] for k in kind])})"
            place += ": " if alike else f", {such_as} {example}: "
        warnings.append(place + text)
    return warnings


def unanswered(points: Sequence[Values], refusals: Sequence[str | None]) -> list[str]:
    """The one warning that counts the points with no answer, if there are any."""
    failed = [k for k, reason in enumerate(refusals) if reason is not None]
    if not failed:
        return []
    first, count = failed[0], f"{len(failed)} of {len(points)} points"
    example = f"at {extent([points[first]])}: {refusals[first]}"
    if len(failed) == 1:
        return [f"{count} has no answer, and is NaN; {example}"]
    where = extent([points[k] for k in failed])
    text = f"{count} ({where}) have no answer, and are NaN; {example}"
    if len(_by_kind([[reason] for reason in refusals if reason is not None])) > 1:
        text += "; other points have other reasons, which the dataset `warning` gives"
    return [text]
