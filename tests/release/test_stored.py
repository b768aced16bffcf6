"""What users stored with any release opens, whole."""

import asyncio
import json
import shutil
from pathlib import Path

import pytest

from kinelet import sync
from kinelet_device import profile
from tests.release import pins, rig, wire
from tests.release.pins import V1, files, lacking, records, released

PROFILES = {"toml": lambda: profile.load(V1 / "profile.toml"), "json": lambda: released("profile.json")}


TIME_S = 0.005
"""A log's times are fitted to its clocks, so a reader may move them by this. Its values are exact."""


@pytest.mark.parametrize(("release", "name"), pins.each("contents.json"))
def test_synced_folders_and_recording_folders_open_whole(release, name):
    old, recording = released("contents.json", release)[name], pins.stored(release)[name]
    new = pins.contents(recording)
    assert lacking(old["subject"], new["subject"], values=True) == []
    assert new["zone"] == old["zone"]
    assert new["start_s"] == (old["start_s"] and pytest.approx(old["start_s"], abs=TIME_S))
    assert new["events"] == [pytest.approx(event, abs=TIME_S) for event in old["events"]]
    assert new["streams"].keys() == old["streams"].keys()
    for sensor, was in old["streams"].items():
        now = new["streams"][sensor]
        assert (now["count"], now["rate_hz"]) == (was["count"], pytest.approx(was["rate_hz"], rel=1e-3))
        assert now["times_s"] == pytest.approx(was["times_s"], abs=0.5 / was["rate_hz"])
        assert now["values"] == pytest.approx(was["values"], rel=2e-7, abs=1e-4, nan_ok=True)
    notes = json.loads(json.dumps(pins.notes(recording)))
    warned_of = [set(it) for it in notes.pop("warned_of")]
    assert [it for it in old.get("warned_of", ()) if not any(set(it) <= now for now in warned_of)] == []
    assert lacking({key: old[key] for key in notes.keys() & old.keys()}, notes, is_as_stored) == []


def is_as_stored(old, new, where):
    if isinstance(old, float) and isinstance(new, float):
        return new == pytest.approx(old, rel=0, abs=TIME_S * where.endswith("_s"), nan_ok=True)
    return old == new


def test_a_study_keeps_its_released_results_and_can_redo_them():
    results = shutil.copytree(V1 / "results", Path("results"))
    pins.run("analyze", V1 / "recordings/sts", "--out", results, "--no-report")
    assert files(results / "tug") == files(V1 / "results/tug")
    (old,), (_, new) = (records(folder / "study.csv") for folder in (V1 / "results", results))
    assert lacking(old, new, values=True) == []

    pins.run("analyze", V1 / "recordings/tug", "--out", results, "--no-report")
    assert not (results / "tug/test_phases.csv").exists()  # known to be stale only from the old receipt


@pytest.mark.parametrize(
    "path",
    [it for release in pins.RELEASES for it in sorted(release.glob("*.toml"))],
    ids=lambda it: f"{it.parent.name} {it.name}",
)
def test_a_profile_with_a_calibration_means_what_it_did(path):
    assert lacking(released(f"{path.stem}.json", path.parent), profile.load(path), values=True) == []


@pytest.mark.parametrize("release", pins.RELEASES, ids=lambda it: it.name)
def test_a_pendant_keeps_its_pairing_code(release):
    state = shutil.copytree(release / "pendant", Path("state"))
    assert pins.run_device("setup", "--state", state).strip() == wire.CODE


@pytest.mark.parametrize("form", PROFILES)
def test_a_new_pendant_records_as_a_released_profile_says(form):
    pendant = rig.TodaysPendant(Path("pendant"), PROFILES[form]())
    shutil.rmtree(pendant.folder / "log")
    status, described = booted(pendant)
    assert [sensor["running"] for sensor in status["sensors"]] == [True, True]
    wanted = released("profile.json")
    assert (status["quota_bytes"], described["zone"]) == (4_000_000, "Europe/Rome")
    assert lacking(wanted["subject"], described["subject"], values=True) == []
    for old, new in zip(wanted["sensors"], described["sensors"], strict=True):
        assert lacking({key: old[key] for key in ("name", "settings", "calibration")}, new, values=True) == []


@pytest.mark.parametrize("form", PROFILES)
def test_an_upgraded_pendant_keeps_what_its_owner_set(form):
    _, described = booted(rig.TodaysPendant(Path("pendant"), PROFILES[form]()))
    imu, baro = described["sensors"]
    assert imu["calibration"]["acc_matrix"][0] == [1.02, 0.002, 0.0]
    assert baro["settings"]["osr_p"] == 8


def test_an_upgraded_pendant_that_was_stopped_stays_stopped():
    pendant = rig.TodaysPendant(Path("pendant"))
    shutil.copy(V1 / "kept-stopped.json", pendant.folder / "log/kept.json")
    with rig.in_range(pendant):
        assert json.loads(pins.run("status", "--json"))[0]["recording"] is False


def test_both_sides_upgraded_finish_a_released_sync():
    synced = shutil.copytree(V1 / "synced", Path("synced")) / wire.SERIAL
    with rig.in_range(rig.TodaysPendant(Path("pendant"))):
        (printed,) = json.loads(pins.run("sync", "Zoë", "--out", "synced", "--json"))
    assert lacking(pins.segments(V1 / "pendant/log"), files(synced), values=True) == []
    assert printed["warnings"] == []


def booted(pendant):
    """Its status, and the latest description of itself that it has logged."""

    async def contact():
        async with sync.connect() as connected:
            await sync.download(connected, sync.Synced(Path("synced")), events_only=True)
            return await connected.status()

    with rig.in_range(pendant):
        status = asyncio.run(contact())
    return status, pins.latest_description(Path("synced"))
