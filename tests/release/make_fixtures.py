"""How `v1/` was made, from simulated data alone. It runs only with the code of commit e298a4b installed:

python -m tests.release.make_fixtures
"""

import asyncio
import gzip
import json
import os
import shutil
from contextlib import chdir, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import kinelet
from kinelet import analysis, joints, sync
from kinelet.formats.folder import write_folder
from kinelet.simulate.logs import worn_by
from kinelet.simulate.pendant import SimulatedPendant
from kinelet.simulate.walker import SEVEN, THREE, simulate_walk
from kinelet.simulate.walker_motion import Step
from kinelet.simulate.wearer import Script, Wearer, scripts
from kinelet.sync import keyring
from kinelet_device import profile
from kinelet_device.link.access import parse_code
from tests.release import pins, rig, wire
from tests.release.pins import V1

PROFILE = """zone = "Europe/Rome"

[subject]
name = "Zoë"
notes = "A simulated wearer; nobody was measured."
height_m = 1.62
mass_kg = 58
thigh_length_m = 0.4
shank_length_m = 0.39
ankle_height_m = 0.07
foot_length_m = 0.23
hip_width_m = 0.17

[storage]
quota_mb = 4

[cue]
pin = 18
sitting_min = 45

[link]
pair_pin = 17
pair_window_s = 90

[neck.imu]
address = 0x6A
odr_hz = 104
acc_range_g = 8
gyr_range_dps = 1000

[neck.baro]
chip = "bmp390"
bus = "i2c"
port = 1
speed_hz = 100_000
scl = 5
sda = 4
address = 0x77
osr_p = 16
osr_t = 2
odr_hz = 25
iir = 0
"""
SIGNATURES = [
    *(it for it in kinelet.__all__ if it != "KineletError"),
    "Stream.of",
    "Stream.read",
    "Stream.blocks",
]


def calibration(scale):
    return {
        "acc_matrix": [[scale, 0.002, 0.0], [0.0, 0.99, -0.003], [0.001, 0.0, 1.005]],
        "acc_offset_mps2": [0.05, -0.03, 0.08],
        "gyr_matrix": [[0.995, 0.0, 0.004], [-0.002, scale, 0.0], [0.0, 0.001, 1.0]],
        "gyr_offset_radps": [0.002, -0.001, 0.003],
    }


def keep(name, value, release=V1):
    """A line for each entry."""
    lines = [f"{json.dumps(key)}: {json.dumps(entry, ensure_ascii=False)}" for key, entry in value.items()]
    (release / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def make_pendant():
    """Two boots. The host has all of the first, and a part of the second."""
    from kinelet.tuning.saving import save  # only that commit has it, and later makers share this file

    save(V1 / "profile.toml", PROFILE.encode(), {"neck.imu": {"calibration": calibration(1.01)}})
    (V1 / "profile.json").write_text(json.dumps(profile.load(V1 / "profile.toml")), encoding="utf-8")
    keyring.save(keyring.Paired(parse_code(wire.CODE), "Zoë"))
    (V1 / "pendant").mkdir()
    (V1 / "pendant/key").write_text(wire.CODE + "\n")
    script = Script("sitting")
    for move, *arguments in [
        ("rest", 20),
        ("stand_up",),
        ("rest", 2),
        ("walk", 10),
        ("sit_down",),
        ("rest", 30),
    ]:
        getattr(script, move)(*arguments)
    sources = worn_by(Wearer(script, "neck"))
    pendant = SimulatedPendant(
        V1 / "pendant/log", V1 / "profile.toml", sources, unit=wire.SERIAL, clock_ppm=20
    )
    chips = {kind: pendant.board.chips[f"neck.{kind}"] for kind in ("imu", "baro")}
    keep("registers.json", {kind: registers(chip) for kind, chip in chips.items()})

    def contact():
        sync.sync_in_memory(pendant.recorder, pendant.board, V1 / "synced", pendant.board.true_utc_us)

    pendant.run(5)
    pendant.recorder.calibrate("neck.imu", calibration(1.02))
    pendant.recorder.change("neck.baro", {"osr_p": 8}, keep=True)
    pendant.recorder.close()
    contact()
    pendant.cut_power(3)
    pendant.run(42)
    contact()
    pendant.run(5)
    pendant.recorder.close()
    running = (V1 / "pendant/log/kept.json").read_bytes()
    pendant.recorder.stop()
    shutil.copy(V1 / "pendant/log/kept.json", V1 / "kept-stopped.json")
    (V1 / "pendant/log/kept.json").write_bytes(running)


def registers(chip):
    values = memoryview(bytearray(256))
    for address in range(128):
        chip.transfer(bytes([address]), values[address : address + 1])
    return values.hex()


def rounded(stream):
    samples = stream.read()
    values = [np.round(np.asarray(it, float), 3) for it in vars(samples).values()]
    return kinelet.Stream.of(type(samples)(*values), stream.rate_hz)


def write(name, recording, extension, release=V1):
    imus, baros = ({at: rounded(it) for at, it in kind.items()} for kind in (recording.imus, recording.baros))
    (folder := release / "recordings" / name).mkdir(parents=True)
    write_folder(replace(recording, imus=imus, baros=baros), folder, extension)


def make_recordings():
    for placements in (THREE, SEVEN):
        write(f"walk-{len(placements)}", simulate_walk([Step()] * 14, placements, 50).recording, "csv.gz")
    standing = Script("standing")
    standing.rest(35)
    write("sway", Wearer(standing, "pelvis").recording(25), "csv.gz")
    write("sts", Wearer(scripts.sit_to_stand_test(), "neck", seed=3).recording(25, 12.5), "parquet")
    wearer = Wearer(scripts.up_and_go_test(), "neck", seed=3)
    about = {
        "subject": kinelet.Subject(**profile.load(V1 / "profile.toml")["subject"]),
        "start": datetime(2026, 1, 5, 8, tzinfo=UTC),
        "zone": "Europe/Rome",
        "logged_events": tuple(wearer.events),
    }
    write("tug", replace(wearer.recording(25, 12.5), **about), "csv")


async def use_the_workbench():
    """The operations that need samples or hands when a command asks for them."""
    async with sync.connect() as pendant:
        for request in (
            {"op": "calibrate", "calibration": calibration(1.03)},
            *({"op": op} for op in ("listen", "take", "release", "fifo")),
            None,
            {"op": "fifo"},
            {"op": "write", "address": 0x07, "value": 5},
            {"op": "read", "addresses": [0x07, 0x0F]},
        ):
            with suppress(kinelet.KineletError):
                await (
                    pendant.workbench(request | {"sensor": "neck.imu"}) if request else pendant.record(False)
                )


def make_contacts(scratch):
    tapes, printed = {}, {}
    for name in [*rig.CONTACTS, "workbench"]:
        pendant = rig.TodaysPendant(scratch / name)
        if name == "pair":
            (pendant.folder / "pair").touch()
        with rig.in_range(pendant) as exchanges, chdir(scratch):
            if name == "workbench":
                asyncio.run(use_the_workbench())
            else:
                printed[name] = json.loads(pins.run(*rig.CONTACTS[name].split(), "--json", stdin=wire.CODE))
        tapes[name] = [[[packet.hex() for packet in packets] for packets in it] for it in exchanges]
    (V1 / "contacts.json.gz").write_bytes(gzip.compress(json.dumps(tapes).encode(), mtime=0))
    keep("contacts-printed.json", printed)
    for lock in V1.rglob("*.lock"):
        lock.unlink()


def make_offer(scratch, methods_by_analysis, device_commands=("run", "setup", "pair", "forget"), release=V1):
    methods = sorted({name for names in methods_by_analysis.values() for name in names})
    offer = {
        "signatures": {name: pins.parameters(name) for name in SIGNATURES},
        "commands": pins.commands(),
        "device-commands": {it: pins.device_flags(it) for it in device_commands},
        "names": {"methods": methods, "presets": list(joints.PRESETS), "profiles": list(profile.built_in())},
        "analyses": {case: pins.analysed(case, scratch / case) for case in pins.ANALYSES},
    }
    for name, value in offer.items():
        keep(f"{name}.json", value, release)


def make_results():
    keep("contents.json", {name: pins.contents(it) for name, it in pins.stored(V1).items()})
    pins.run("analyze", V1 / "recordings/tug", "--test", "tug", "--out", V1 / "results", "--no-report")


if __name__ == "__main__":
    V1.mkdir()
    os.environ["XDG_CONFIG_HOME"] = str(V1 / "host")
    make_pendant()
    make_recordings()
    with TemporaryDirectory() as folder:
        make_contacts(Path(folder))
        make_offer(Path(folder), analysis.METHODS)
    make_results()
