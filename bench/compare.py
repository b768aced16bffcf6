"""Kinelet beside its peers on the same simulated data: `make bench`.

Each side runs in a process of its own, on one thread, and reports CPU time. This process stays small,
because a child's peak memory starts from its parent's.
"""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

DATA = Path("build/bench")
OURS = [sys.executable, "-m", "bench.ours"]
PEERS = [".venv-bench/bin/python", "-m", "bench.peers"]
KINELET = str(Path(sys.executable).with_name("kinelet"))
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Run:
    output: str
    wall_s: float
    cpu_s: float
    peak_mb: float


def run(*command: str | Path) -> Run:
    start_s = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | ONE_THREAD)
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(map(str, command))} failed")
    peak_mb = usage.ru_maxrss * 1024 / 1e6
    return Run(output, time.perf_counter() - start_s, usage.ru_utime + usage.ru_stime, peak_mb)


def versus(work: str, title: str, peer: str) -> None:
    ours, theirs = (run(*side, work, DATA) for side in (OURS, PEERS))
    ours_s, theirs_s = float(ours.output), float(theirs.output)
    print(
        f"{title}: {theirs_s / ours_s:.1f} times faster than {peer}"
        f" ({ours_s:.3f} s and {ours.peak_mb:.0f} MB, against {theirs_s:.3f} s and {theirs.peak_mb:.0f} MB)"
    )


def analyze_log(hours: int) -> None:
    log = DATA / f"{hours}h.klog"
    if not log.exists():
        run(KINELET, "simulate", "--hours", str(hours), "--out", log)
    done = run(KINELET, "analyze", log, "--out", DATA / "results", "--force")
    report_mb = (DATA / "results" / log.stem / "report.html").stat().st_size / 1e6
    print(
        f"kinelet analyze, {hours} h: {done.wall_s:.1f} s ({done.cpu_s:.1f} s of CPU), {done.peak_mb:.0f} MB,"
        f" a report of {report_mb:.1f} MB"
    )


def main() -> None:
    sys.stdout.reconfigure(line_buffering=True)
    DATA.mkdir(parents=True, exist_ok=True)
    run(*OURS, "prepare", DATA)
    versus("orientation", "Orientation, a million samples", "vqf")
    versus("daily", "Daily events and height, an hour", "scikit-digital-health's rises")
    versus("gait", "Gait, an hour of three sensors", "gaitmap on two feet")
    print(f"Gait and joints: {1 / float(run(*OURS, 'joints', DATA).output):.0f} times real time")
    print(f"kinelet --help: {min(run(KINELET, '--help').wall_s for _ in range(5)):.2f} s")
    analyze_log(24)
    analyze_log(168)


if __name__ == "__main__":
    main()
