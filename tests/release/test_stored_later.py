"""What releases after the first pin: every kind of block, an erased and a replaced pendant, and a study."""

import shutil
from pathlib import Path

import pytest

import kinelet
from kinelet import sync
from kinelet.simulate.pendant import SimulatedPendant
from kinelet.sync import keyring
from kinelet_device import log, profile
from tests.release import pins, wire
from tests.release.pins import files, lacking, records, released

ANALYSED_AGAIN = {"rel": 0.03, "abs": 0.01}
"""How far a figure may move when later filters read the same samples: 3 %, or 0.01 of its unit."""
TIMED_AGAIN = {"rel": 0.03, "abs": 0.021}
"""The parts of a gait cycle may move by one of the pinned walk's samples."""
PACE_AGAIN = {"rel": 0.15}
"""Lengths and speed from one sensor go by a fitted model, and a refit may move them by about its error."""
TOLERANCES = {
    ("synced/Anna", "days: Walking speed"): PACE_AGAIN,
    ("tug", "gait: Speed"): PACE_AGAIN,
    ("tug", "gait: Stride length"): PACE_AGAIN,
    **{
        ("walk-3", f"gait: {part}, {side}"): TIMED_AGAIN
        for part in ("Step time", "Time on the ground", "Time in the air", "Both feet down, each step")
        for side in ("left", "right")
    },
}


@pytest.fixture(params=pins.LATER, ids=lambda it: it.name)
def release(request):
    return request.param


def test_this_version_is_pinned():
    assert kinelet.__version__ in [it.name for it in pins.LATER], "run `python -m tests.release.pin`"


def test_the_pinned_logs_hold_every_kind_of_block(release):
    kinds = {block.kind for path in release.glob("synced/*/*") for block in log.blocks(path.read_bytes())}
    assert kinds == set(range(1, 12))


def test_a_host_remembers_which_pendant_replaced_which(release, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(shutil.copytree(release / "host", Path("host").absolute())))
    paired = keyring.find(None)
    assert (paired.name, paired.key.code, paired.replaced) == ("Anna", wire.CODE, (pins.REPLACED,))


@pytest.mark.parametrize("form", ["toml", "json"])
def test_an_upgraded_pendant_goes_on_with_its_log_and_its_sync(release, form):
    pendant = upgraded(
        release,
        profile.load(release / "profile.toml") if form == "toml" else released("profile.json", release),
    )
    synced = shutil.copytree(release / "synced", Path("synced")) / wire.SERIAL
    before = pins.latest_description(release / "pendant/log")
    contact = sync.sync_in_memory(pendant.recorder, pendant.board, synced.parent, pendant.board.true_utc_us)
    assert contact.warnings == []
    held = files(release / "synced" / wire.SERIAL) | pins.segments(release / "pendant/log")
    assert lacking(held, files(synced), values=True) == []

    described = pins.latest_description(Path("log"))
    assert (described["log"], described["subject"]) == (before["log"], before["subject"])
    imu, baro = described["sensors"]
    assert (imu["calibration"]["acc_matrix"][0][0], imu["gyr_radps_per_count"]) == (1.02, "nan")
    assert baro["settings"]["osr_p"] == 8


def test_an_erased_wearer_stays_erased(release):
    upgraded(release, released("erased-profile.json", release) | {"storage": {"quota_bytes": 10**6}})
    assert pins.latest_description(Path("log"))["subject"] == {}


@pytest.mark.parametrize("name", pins.STUDY_FOLDERS)
def test_compare_reads_stored_results_as_it_did(release, name):
    folder = release / "results" / name
    old, new = released("compared.json", release)[name], pins.compared(folder, folder, "compared")
    assert lacking(old, new, lambda was, now, _: now == pytest.approx(was, rel=1e-9)) == []


def test_a_study_goes_on_from_its_kept_days_and_keeps_its_other_results(release):
    """A kept day is used, or else made anew. Either way the results are a fresh run's."""
    results = shutil.copytree(release / "results", Path("results"))
    (results / "synced/Anna/days.csv").unlink()
    pins.run("analyze", release / "synced", "--out", results, "--no-report")
    pins.analyse_study(release, Path("fresh"))

    for name in ("walk-3", "tug"):
        assert_close(release, name, Path("fresh"))
    for folder in (results, Path("fresh")):
        assert_close(release, "synced/Anna", folder)
        for table in ("falls", "nights", "undated"):
            old, new = (records(it / f"synced/Anna/{table}.csv") for it in (release / "results", folder))
            assert len(new) == len(old) > 0
    old, new = (records(it / "synced/Anna/height.csv") for it in (Path("fresh"), results))
    assert [float(it["height_m"]) for it in new] == pytest.approx(
        [float(it["height_m"]) for it in old], abs=0.1
    )

    assert files(results / "tug") == files(release / "results/tug")
    old, new = (
        [it for it in records(at / "study.csv") if "/" not in it["recording"]]
        for at in (release / "results", results)
    )
    assert len(old) == 2 and lacking(old, new, values=True) == []


def assert_close(release, name, results):
    figures = pins.compared(release / "results" / name, results / name, "compared")
    assert figures.keys() >= released("compared.json", release)[name].keys()
    for figure, (before, after) in figures.items():
        assert after == pytest.approx(before, **TOLERANCES.get((name, figure), ANALYSED_AGAIN)), figure


def upgraded(release, checked_profile):
    """Today's recorder, booted from the flash that the release left."""
    pendant = SimulatedPendant(
        shutil.copytree(release / "pendant/log", Path("log")), checked_profile, unit=wire.SERIAL, seed=1
    )
    pendant.run(3)
    pendant.recorder.flush()
    return pendant
