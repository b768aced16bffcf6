"""A program written against any release keeps working. Additions pass; removals and changes do not."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import kinelet
from kinelet_device import profile
from tests.release import pins
from tests.release.pins import V1, lacking, released

BY_POSITION = "POSITIONAL_OR_KEYWORD"
READING = {"placement": "neck", "rate_hz": 25, "acc_unit": "m/s2", "gyr_unit": "rad/s", "pressure_unit": "Pa"}
READING |= {"time_format": "s", "mirror": "none", "zone": "Europe/Rome"}
todays_commands = cache(pins.commands)


@pytest.mark.parametrize(("release", "name"), pins.each("signatures.json"))
def test_every_call_that_fitted_still_fits(release, name):
    old, new = released("signatures.json", release)[name], pins.parameters(name)
    by_position = [[it[0] for it in side if it[1] == BY_POSITION] for side in (old, new)]
    assert by_position[1][: len(by_position[0])] == by_position[0]
    old_defaults, new_defaults = (
        {key: it for key, kind, it in side if "VAR" not in kind} for side in (old, new)
    )
    assert old_defaults.keys() <= new_defaults.keys()
    assert [key for key, default in old_defaults.items() if default not in (None, new_defaults[key])] == []
    assert [key for key, default in new_defaults.items() if default is None and key not in old_defaults] == []


def test_the_public_names_and_their_attributes():
    assert {it.split(".")[0] for it in released("signatures.json")} | {"KineletError"} <= set(kinelet.__all__)
    (loaded,) = kinelet.load_all(V1 / "recordings/tug", kinelet.ReadOptions(zone="Europe/Rome"))
    assert (loaded.name, list(loaded.warnings)) == ("tug", [])
    stream = loaded.imus["neck"]
    assert (stream.rate_hz, stream.start_s, stream.end_s) == pytest.approx((25, 0, 21))
    first, (block,) = stream.read(end_s=16), stream.blocks(1, 2)
    assert isinstance(block, kinelet.Imu) and block.time_s[[0, -1]] == pytest.approx([1, 2])
    assert isinstance(loaded.baros["neck"].read(), kinelet.Baro)
    assert kinelet.orientation(first.acc_mps2, first.gyr_radps, 25).shape == (len(first), 4)

    imu = kinelet.Imu(first.time_s, first.acc_mps2, first.gyr_radps)
    own = kinelet.Recording("mine", {"neck": kinelet.Stream.of(imu, 25)}, subject=kinelet.Subject(mass_kg=70))
    results = kinelet.analyze(own)
    assert isinstance(results, kinelet.Results) and isinstance(results.events[0], kinelet.Event)
    assert results.tables["events"]["kind"].tolist() == [event.kind for event in results.events]
    assert isinstance(results.tables["height"]["height_m"], np.ndarray)
    assert results.summary["subject"] == {"mass_kg": 70}
    assert all(isinstance(line, str) for line in [*results.warnings, *results.refused.values()])


def test_load_takes_every_reading_option():
    assert list(kinelet.load(V1 / "recordings/tug/neck.imu.csv", **READING).imus) == ["neck"]


def test_bad_input_raises_what_it_did():
    Path("empty.csv").touch()
    with pytest.raises(kinelet.KineletError):
        kinelet.load("empty.csv")
    with pytest.raises(ValueError):
        kinelet.orientation(np.ones((5, 2)), np.ones((5, 2)), 100)


@pytest.mark.parametrize("release", pins.RELEASES, ids=lambda it: it.name)
def test_methods_presets_and_profiles_keep_their_names(release):
    def offered(**choice):
        with pytest.raises(kinelet.KineletError) as caught:
            kinelet.analyze(kinelet.Recording("nothing"), **choice)
        return set(re.findall(r"[\w-]+", str(caught.value)))

    names = released("names.json", release)
    for argument, known in (("method", names["methods"]), ("joint_preset", names["presets"])):
        assert set(known) <= offered(**{argument: "unheard-of"})
    for name in names["profiles"]:
        assert profile.load(name)["sensors"]


@pytest.mark.parametrize(("release", "command"), pins.each("commands.json"))
def test_commands_keep_their_flags(release, command):
    old, new = released("commands.json", release)[command], todays_commands()[command]
    assert old.keys() <= new.keys()
    for name, now in new.items():
        was = old.get(name, now | {"required": False})
        assert now["required"] <= was["required"], name
        assert now["repeats"] >= was["repeats"], name
        assert now["values"] == was["values"] or (was["values"], now["values"]) == (1, -1), name
        assert not now["choices"] or set(was["choices"]) <= set(now["choices"]), name
        # A default of None is settled inside the command, and cannot be seen from here.
        assert now["default"] == was["default"] or None in (now["default"], was["default"]), name


@pytest.mark.parametrize(("release", "command"), pins.each("device-commands.json"))
def test_the_pendants_commands_keep_their_flags(release, command):
    old, new = released("device-commands.json", release)[command], pins.device_flags(command)
    assert old.keys() <= new.keys()
    for name, now in new.items():
        was = old.get(name, now | {"required": False})
        assert now["required"] <= was["required"] and now["takes_value"] == was["takes_value"], name


@pytest.mark.parametrize("case", pins.ANALYSES)
def test_results_keep_their_columns_and_keys(case):
    new = pins.analysed(case, Path("results"))
    for old in (released("analyses.json", release)[case] for release in pins.RELEASES):
        for file, header in old["columns"].items():
            was, now = header.split(), new["columns"][file].split()
            # Which columns a study has depends on its inputs, so only their order holds.
            assert ([it for it in now if it in was] if file == "study.csv" else now[: len(was)]) == was, file
        summary = old["json"]["summary"]
        summary["daily"]["events"] = summary["refused"] = {}  # their keys are what was found, and what not
        assert lacking(old["json"], new["json"]) == []
