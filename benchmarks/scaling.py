"""Ten times the work should cost ten times the time, and no more memory."""

from __future__ import annotations

from benchmarks.measure import PLAIN, Run, run_qcyc, show

MAIN = "configs/moran.yaml"
STREAMED = ["simulate", MAIN, "N=100", "simulation.dt=0.5", PLAIN]
# The command, the key that grows, and its values for start-up alone, once the work and ten times.
JOBS = {
    "spectrum, runs": (["spectrum", MAIN], "simulation.runs", (192, 192 + 320, 192 + 3200)),
    "spectrum, duration": (
        ["spectrum", MAIN, "simulation.runs=192"],
        "simulation.duration",
        (16, 16 + 3072, 16 + 30720),
    ),
    "simulate, runs": (
        [*STREAMED, "simulation.duration=4096"],
        "simulation.runs",
        (192, 1216, 10432),
    ),
    "simulate, duration": (
        [*STREAMED, "simulation.runs=192"],
        "simulation.duration",
        (16, 16 + 20000, 16 + 200000),
    ),
    "leap, N": (
        ["spectrum", MAIN, "simulation.method=leap", "simulation.runs=2000"],
        "N",
        (None, 10**6, 10**7),
    ),
}


def fastest(job: list[str], key: str, value: int) -> Run:
    return min((run_qcyc(*job, f"{key}={value}", "-j", 1) for _ in "12"), key=lambda r: r.wall)


if __name__ == "__main__":
    rows: list[list[object]] = [["ten times the", "s", "then", "ratio", "MB", "then", "file, MB"]]
    for name, (job, key, (least, once, tenfold)) in JOBS.items():
        start_up = fastest(job, key, least).wall if least else 0.0
        small, large = fastest(job, key, once), fastest(job, key, tenfold)
        short, long = small.wall - start_up, large.wall - start_up
        size = large.output.stat().st_size / 2**20
        rows.append([name, short, long, long / short, small.memory, large.memory, round(size)])
    show("Scaling on one core", rows)
