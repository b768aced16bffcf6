"""A study of 20 simulated wearers, in one process and in two: `python -m bench.study DAYS`.

It compares wall time, so it needs two idle cores.
"""

import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from distributed import LocalCluster

from bench.days import HOURS, write_boot
from bench.timing import ENVIRONMENT, KINELET

WEARERS = 20


def main(days: int) -> None:
    os.environ.update(ENVIRONMENT)  # for Dask's workers
    with TemporaryDirectory() as name:
        scratch = Path(name)
        KINELET.run("simulate", "--hours", HOURS, "--out", scratch / "day.klog")
        day, wearers = (scratch / "day.klog").read_bytes(), [scratch / f"{n:02}" for n in range(WEARERS)]
        for number in range(days):
            write_boot(day, number, wearers[0])
        for folder in wearers[1:]:
            shutil.copytree(wearers[0], folder, copy_function=os.link)

        def analyze_s(*options: object) -> float:
            shutil.rmtree(scratch / "results", ignore_errors=True)
            return KINELET.run("analyze", *wearers, "--out", scratch / "results", *options).wall_s

        one_s, two_s = analyze_s("--jobs", 1), analyze_s("--jobs", 2)
        with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as it:
            dask_s = analyze_s("--scheduler", it.scheduler_address)
    print(
        f"{WEARERS} wearers of {24 * days} hours: {one_s:.0f} s; {one_s / two_s:.2f} times as fast with two"
        f" jobs, and {one_s / dask_s:.2f} with two Dask workers"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]))
