"""The order of an exported table's columns. A released column keeps its place.

Programs such as gnuplot read a column by its number, so what a later release adds goes at the end.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

# For each release, oldest first, the names that it added to tables which were there before.
_ADDED = (
    re.compile(  # 1.1.0
        r"(fine_|expected_)?next_order|(lower|upper)_(ratio|error)|(spectrum|variance)_change"
        r"|simulated_(amplitude|peak_.*|coherence|frequency|phase_diffusion|.*_error)"
        r"|(fine_)?cycle_(theory|expected|mean|amplitude|coherence|autocorrelation)"
        r"|regime|validity_test|theory_holds|delta_f_max|cycles_sought|notes|errors|second_peak_.*"
        r"|stability|nash|ess|vertex_.*|phase_diffusion|frequency_shift|line_width|lines_resolved"
    ),
)


def in_released_order(names: Iterable[str]) -> list[str]:
    """Each name once, by the release that added it, and otherwise as given."""

    def release(name: str) -> int:
        return next((k for k, added in enumerate(_ADDED, 1) if added.fullmatch(name)), 0)

    return sorted(dict.fromkeys(names), key=release)
