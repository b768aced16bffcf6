"""The C core on an emulated Cortex-M4F: `make target-tools`, then `python -m bench.cortex_m4`."""

from tests.targets.emulator import CortexM4F
from tests.targets.workload import IMU_HZ, Pendant, seconds_of_tour


def main() -> None:
    processor = CortexM4F()
    pendant = Pendant(processor)
    seconds = list(seconds_of_tour())
    filters = [processor.count_instructions(pendant.run, *second) / IMU_HZ for second in seconds]
    codec = [processor.count_instructions(pendant.encode, counts) / IMU_HZ for counts, _ in seconds[::10]]
    print(f"Cortex-M4F, filters and events: {sum(filters) / len(filters):.0f} instructions an IMU sample")
    print(f"Cortex-M4F, the same in the busiest second: {max(filters):.0f}")
    print(f"Cortex-M4F, compression: {sum(codec) / len(codec):.0f} instructions an IMU sample")
    print(f"Cortex-M4F, state: {len(pendant.state) / 1024:.1f} KiB")
    print(f"Cortex-M4F, code and constants of all native/core: {processor.code_bytes / 1024:.1f} KiB")


if __name__ == "__main__":
    main()
