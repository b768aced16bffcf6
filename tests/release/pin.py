"""Pins what the installed version stores and offers, from simulated data alone, in a folder named after it:

python -m tests.release.pin

It replaces that folder, so run it only for a version that is not released yet.

Anna wears a pendant that keeps events alone for two days. One that Bert wore before then replaces it, and she
falls at midnight.
"""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import kinelet
from kinelet import analysis, joints, sync
from kinelet.formats.folder import write_folder
from kinelet.simulate.logs import worn_by
from kinelet.simulate.pendant import SimulatedPendant
from kinelet.simulate.walker import THREE, simulate_walk
from kinelet.simulate.walker_motion import Step
from kinelet.simulate.wearer import Script, Wearer
from kinelet.streams import Mag
from kinelet.sync import keyring
from kinelet.workbench.saving import save
from kinelet_device import profile
from kinelet_device.link.access import parse_code
from tests.release import pins, wire
from tests.release.pins import V1

HERE = V1.with_name(kinelet.__version__)
SIGNATURES = [
    *(it for it in kinelet.__all__ if it != "KineletError"),
    "Stream.of",
    "Stream.read",
    "Stream.blocks",
]
DEVICE_COMMANDS = "run", "setup", "pair", "forget", "check"
HOUR_S = 3600
MIDNIGHT_S = 39 * HOUR_S
"""The second in Rome, from the start of simulated time."""
WEARER = """zone = "Europe/Rome"

[subject]
name = "Anna"
notes = "A simulated wearer; nobody was measured."
height_m = 1.62
mass_kg = 58
stride_factor = 1.1
"""
SENSORS = """
[neck.imu]
chip = "lsm6dso"
address = 0x6A
odr_hz = 26
gyroscope = false

[neck.baro]
address = 0x77
odr_hz = 12.5
"""
EVENTS_ONLY = """
[storage]
raw = "none"
commit_s = 60

[power]
gauge = "max17048"
low_pin = 3
off_pin = 2

[clock]
rtc = "system"
"""
AROUND_FALLS = """
[storage]
quota_mb = 4
raw = "falls"
commit_s = 10

[link]
pair_pin = 9
radio = "when_wanted"
radio_every_min = 30
radio_for_s = 45

[clock]
rtc = "ds3231"

[power]
sleep = true
battery_mah = 500
battery_pin = 4
battery_divider = 3.76
charger_pin = 10
stop_v = 3.45
"""


def calibration(scale):
    return {
        "acc_matrix": [[scale, 0.002, 0.0], [0.0, 0.99, -0.003], [0.001, 0.0, 1.005]],
        "acc_offset_mps2": [0.05, -0.03, 0.08],
        "gyr_matrix": [[0.995, 0.0, 0.004], [-0.002, scale, 0.0], [0.0, 0.001, 1.0]],
        "gyr_offset_radps": [0.002, -0.001, 0.003],
    }


def keep(name, value):
    """A line for each entry."""
    lines = [f"{json.dumps(key)}: {json.dumps(entry, ensure_ascii=False)}" for key, entry in value.items()]
    (HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def rounded(stream):
    samples = stream.read()
    values = [np.round(np.asarray(it, float), 3) for it in vars(samples).values()]
    return kinelet.Stream.of(type(samples)(*values), stream.rate_hz)


def write(name, recording, extension):
    imus, baros = ({at: rounded(it) for at, it in kind.items()} for kind in (recording.imus, recording.baros))
    (folder := HERE / "recordings" / name).mkdir(parents=True)
    write_folder(replace(recording, imus=imus, baros=baros), folder, extension)


def two_days():
    script = Script("sitting")

    def rest_until(time_s):
        script.rest(time_s - script.now_s)

    def errand(at_s, *moves):
        rest_until(at_s)
        for move, *arguments in [("stand_up",), ("rest", 2), ("walk", 15), ("rest", 3), *moves]:
            getattr(script, move)(*arguments)

    sit = [("rest", 3), ("walk", 6), ("sit_down",)]
    errand(20, *sit)
    errand(HOUR_S + 20, ("run", 40), *sit)
    errand(6 * HOUR_S, ("stairs", 16), *sit)
    errand(13.5 * HOUR_S, ("lie_down",))
    rest_until(22 * HOUR_S)
    script.get_up()
    script.walk(20)
    script.sit_down()
    errand(30 * HOUR_S, ("limp", 12), *sit)
    errand(MIDNIGHT_S - 200, *sit)
    errand(MIDNIGHT_S - 26, ("fall",), ("rest", 30), ("recover",), *sit, ("rest", 60))
    return Wearer(script, "neck")


def make_profiles():
    for name, rest in (("events-only", EVENTS_ONLY), ("profile", AROUND_FALLS)):
        path = HERE / f"{name}.toml"
        save(path, (WEARER + rest + SENSORS).encode(), {"neck.imu": {"calibration": calibration(1.01)}})
        path.with_suffix(".json").write_text(json.dumps(profile.load(path)), encoding="utf-8")
    keyring.save(keyring.Paired(parse_code(pins.REPLACED + wire.CODE[8:]), pins.REPLACED))
    keyring.save(keyring.Paired(parse_code(wire.CODE), "Anna", (pins.REPLACED,)))


def contact(pendant):
    sync.sync_in_memory(pendant.recorder, pendant.board, HERE / "synced", pendant.board.true_utc_us)


def reboot(pendant, at_s, *cause):
    pendant.cut_power(at_s - pendant.board.true_s)
    pendant.recorder.step()
    pendant.recorder.note_reset(*cause)


def make_first_pendant(scratch, wearer):
    """A boot that never learns the time, and one of two days that ends with a flat battery."""
    pendant = SimulatedPendant(scratch, HERE / "events-only.toml", worn_by(wearer), unit=pins.REPLACED)
    pendant.run(90)
    pendant.recorder.close("button")
    reboot(pendant, 600, "power_on")
    pendant.run(5)
    contact(pendant)
    for battery_v, until_s in ((4.0, 10 * HOUR_S), (3.8, 38 * HOUR_S), (3.35, 38 * HOUR_S + 40)):
        pendant.board.battery_v = battery_v
        pendant.run(until_s - pendant.board.true_s)
    pendant.recorder.close(pendant.recorder.stop_cause)
    contact(pendant)


def make_second_pendant(wearer):
    """Bert's log, which outgrows its quota; an erasure; Anna's, of which the host lacks the end."""
    (HERE / "pendant").mkdir()
    berts = profile.load(HERE / "profile.toml") | {"subject": {"name": "Bert"}}
    berts["storage"] |= {"raw": "all", "quota_bytes": 24_000}
    pendant = SimulatedPendant(HERE / "pendant/log", berts, worn_by(wearer), unit=wire.SERIAL, clock_ppm=20)
    (HERE / "pendant/key").write_text(wire.CODE + "\n")
    pendant.run(30)
    pendant.board.chips["neck.baro"].failures = 1
    pendant.run(200)
    pendant.recorder.calibrate("neck.imu", calibration(1.02))
    pendant.recorder.change("neck.baro", {"osr_p": 8}, keep=True)
    pendant.recorder.stop()
    contact(pendant)
    pendant.recorder.erase()
    pendant.recorder.set_time(pendant.board.now_us(), pendant.board.true_utc_us(), 1000)
    pendant.recorder.close()
    keep("erased-profile.json", berts)

    pendant.profile, pendant.board.on_charger = profile.load(HERE / "profile.toml"), True
    reboot(pendant, MIDNIGHT_S - 300, "software")
    pendant.run(30)
    pendant.recorder.close("crash")
    pendant.board.on_charger = False
    reboot(pendant, MIDNIGHT_S - 260, "crash", "MemoryError: memory allocation failed")
    pendant.run(340)
    contact(pendant)
    pendant.run(20)
    pendant.recorder.close()


def make_recordings():
    anna = next(it for it in kinelet.load_all(HERE / "synced") if it.subject.name == "Anna")
    (folder := HERE / "recordings/converted").mkdir(parents=True)
    write_folder(anna, folder, "csv.gz")
    walk, time_s = simulate_walk([Step()] * 4, THREE, 50).recording, np.arange(20) / 10
    field = kinelet.Stream.of(Mag(time_s, np.c_[20 + time_s, -time_s, time_s**2 - 40]), 10)
    extras = {"mags": {"pelvis": field}, "standing_angles_deg": {"left_knee_flexion_deg": 12.5}}
    write("measured", replace(walk, **extras), "csv.gz")


def make_offer(scratch):
    methods = sorted({name for names in analysis._methods().values() for name in names})
    offer = {
        "signatures": {name: pins.parameters(name) for name in SIGNATURES},
        "commands": pins.commands(),
        "device-commands": {it: pins.device_flags(it) for it in DEVICE_COMMANDS},
        "names": {"methods": methods, "presets": list(joints.PRESETS), "profiles": list(profile.built_in())},
        "analyses": {case: pins.analysed(case, scratch / case) for case in pins.ANALYSES},
    }
    for name, value in offer.items():
        keep(f"{name}.json", value)


def make_results():
    found = pins.stored(HERE)
    keep("contents.json", {name: pins.contents(it) | pins.notes(it) for name, it in found.items()})
    out, compared = HERE / "results", {}
    pins.analyse_study(HERE, out)
    for name in pins.STUDY_FOLDERS:
        with TemporaryDirectory() as scratch:
            compared[name] = pins.compared(out / name, out / name, scratch)
    keep("compared.json", compared)


if __name__ == "__main__":
    shutil.rmtree(HERE, ignore_errors=True)
    HERE.mkdir()
    shutil.copy(V1 / ".gitattributes", HERE)
    os.environ["XDG_CONFIG_HOME"] = str(HERE / "host")
    make_profiles()
    with TemporaryDirectory() as folder:
        make_first_pendant(Path(folder, "pendant"), wearer := two_days())
        make_second_pendant(wearer)
        make_recordings()
        make_offer(Path(folder))
    make_results()
