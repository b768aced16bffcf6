"""The C core on an emulated Cortex-M4F: `make target-tools`, then `python -m bench.cortex_m4 [HOURS]`.

The wearer is simulated. The processor runs every second, and instructions are counted in a sample of them.
"""

import sys
from collections import Counter

import numpy as np

from kinelet.simulate.wearer import Script, scripts
from tests.targets.emulator import CortexM4F
from tests.targets.workload import IMU_HZ, Pendant, seconds_of

ONE_IN, LISTED = 37, 12


def print_counts(title: str, pendant: Pendant, script: Script, one_in: int) -> None:
    counted = []
    for second, samples in enumerate(seconds_of(script)):
        if second % one_in:
            pendant.run(*samples)
        else:
            counted.append(pendant.core.count_instructions(pendant.run, *samples))
    totals = np.array([it.total() for it in counted]) / IMU_HZ
    error = totals.std() * np.sqrt((1 - 1 / one_in) / len(totals))
    print(
        f"Cortex-M4F, {title}: {totals.mean():.0f} instructions an IMU sample (standard error {error:.0f});"
        f" {totals.max():.0f} in the busiest second counted"
    )
    for function, count in sum(counted, Counter()).most_common(LISTED):
        print(f"  {count / len(counted) / IMU_HZ:6.0f}  {function}")


def main(hours: float = 24) -> None:
    processor = CortexM4F()
    print_counts("a tour that is mostly movement", Pendant(processor), scripts.tour(), 1)
    print_counts(
        f"{hours:g} hours of daily life", pendant := Pendant(processor), scripts.daily_life(hours), ONE_IN
    )
    seconds = list(seconds_of(scripts.tour()))[::10]
    codec = np.mean([processor.count_instructions(pendant.encode, counts).total() for counts, _ in seconds])
    print(f"Cortex-M4F, compression: {codec / IMU_HZ:.0f} instructions an IMU sample")
    print(f"Cortex-M4F, state: {len(pendant.state) / 1024:.1f} KiB")
    print(f"Cortex-M4F, code and constants of all native/core: {processor.code_bytes / 1024:.1f} KiB")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
