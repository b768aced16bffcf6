"""Records what a simulated pendant's board gave it, so that MicroPython can live the same life from a file.

Where the C core cannot be loaded, the tape also holds its answers, and `replay.py` checks that it is asked
the same questions.
"""

import json
import os
import struct
import subprocess
import zlib
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

from kinelet.simulate.pendant import SimulatedPendant
from kinelet_device.native import lib
from kinelet_device.recorder import Recorder
from native.bindings.build_micropython import used_names
from tests.targets.replay import act

ROOT = Path(__file__).parents[2]
REPLAY = Path(__file__).with_name("replay.py")


class TapedBus:
    def __init__(self, chip, tape):
        self.chip, self.tape, self.spi, self.max_read_bytes = chip, tape, chip.spi, chip.max_read_bytes

    def transfer(self, send, receive):
        try:
            self.chip.transfer(send, receive)
        except OSError as error:
            self.tape.write(bytes([error.errno, send[0]]))
            raise
        self.tape.write(bytes([0, send[0]]) + receive)


class TapedBoard:
    def __init__(self, board, tape):
        self.board, self.tape = board, tape
        self.now_us, self.utc_us, self.cue = board.now_us, board.utc_us, board.cue

    def sleep_ms(self, ms):
        self.board.sleep_ms(ms)
        self.tape.write(struct.pack("<Q", self.now_us()))

    def bus(self, sensor):
        return TapedBus(self.board.bus(sensor), self.tape)


def taped_call(function, tape):
    def call(*arguments):
        buffers = [argument for argument in arguments if not isinstance(argument, int | float)]
        before = [zlib.crc32(buffer) for buffer in buffers]
        result = function(*arguments)
        tape.write(struct.pack("<i", result or 0))
        for buffer, checksum in zip(buffers, before, strict=True):
            changed = zlib.crc32(buffer) != checksum
            tape.write(struct.pack("<IB", checksum, changed) + (bytes(buffer) if changed else b""))
        return result

    return call


def record(folder, seconds, source_for, *, eventful, tape_core=False):
    """Leaves the tape, its job and CPython's own log (`cpython/`) in `folder`; gives the last status."""
    pendant = SimulatedPendant(folder / "cpython", "home", source_for)
    store, board = pendant.recorder.store, pendant.board
    with (folder / "tape").open("wb") as tape, ExitStack() as patches:
        for name in used_names() if tape_core else ():
            patches.enter_context(
                mock.patch.object(lib, name, taped_call(getattr(lib, name), tape), create=True)
            )
        taped = TapedBoard(board, tape)
        recorder, steps = Recorder(taped, pendant.profile, store, "taped"), 0
        while board.true_s < seconds:
            if eventful and steps == 10:
                board.chips["neck.baro"].power_cycle()
                board.chips["neck.imu"].failures = 1
            act(recorder, taped, steps, eventful)
            steps += 1
        status = recorder.status()
        recorder.close()
    job = {"profile": pendant.profile, "boot": store.boot, "steps": steps}
    (folder / "job.json").write_text(json.dumps(job | {"eventful": eventful, "tape_core": tape_core}))
    return status


def replay(command, folder, *paths):
    """Leaves MicroPython's log in `folder/micropython`, and gives its report."""
    search = ":".join([*map(str, paths or [ROOT / "device"]), ".frozen"])
    done = subprocess.run(
        [*command, REPLAY, folder], env=os.environ | {"MICROPYPATH": search}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)
