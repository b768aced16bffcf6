"""A log's share of the plain counts of real recordings: `python -m bench.log_size ../shared/data/SET...`.

The IMU samples are rounded to the home profile's steps, and stored in blocks as long as the recorder's.
"""

import sys
from pathlib import Path

import numpy as np

import kinelet
from kinelet.streams import Imu, Stream
from kinelet_device import log
from kinelet_device.native import lib
from tests.targets.workload import SCALES

BLOCK_S, MOST_BLOCK_ROWS = 2.75, 320


def sizes(stream: Stream[Imu]) -> tuple[int, int]:
    imu = stream.read()
    steps = np.hstack(
        [imu.acc_mps2 / SCALES["acc_mps2_per_count"], imu.gyr_radps / SCALES["gyr_radps_per_count"]]
    )
    counts = np.clip(steps[np.isfinite(steps).all(axis=1)].round(), -32768, 32767).astype(np.int32, order="C")
    rows = min(round(BLOCK_S * stream.rate_hz), MOST_BLOCK_ROWS)
    out = bytearray(lib.kl_codec_bound(rows, 6, 16))
    blocks = np.split(counts, range(rows, len(counts), rows))
    coded = sum(lib.kl_codec_encode(block, *block.shape, out, len(out)) for block in blocks)
    return coded + len(blocks) * (log.OVERHEAD_BYTES + log.SAMPLES_HEADER_BYTES), 2 * counts.size


def main(sets: list[Path]) -> None:
    for folder in sets:
        recordings = (kinelet.load(path) for path in sorted(folder.iterdir()) if path.is_dir())
        stored, plain = np.sum([sizes(stream) for it in recordings for stream in it.imus.values()], axis=0)
        print(f"{folder.name}: {stored / plain:.0%} of {plain / 1e6:.1f} MB of plain counts")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
