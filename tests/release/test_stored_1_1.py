"""What only `v1.1/` holds: every kind of block, an erased and a replaced pendant, kept days and a study."""

import shutil
from pathlib import Path

import pytest

from kinelet import sync
from kinelet.simulate.pendant import SimulatedPendant
from kinelet.sync import keyring
from kinelet_device import log, profile
from tests.release import pins, wire
from tests.release.pins import V1_1, files, lacking, records, released

ANALYSED_AGAIN = {"rel": 0.03, "abs": 0.01}
"""How far a figure may move when later filters read the same samples: 3 %, or 0.01 of its unit."""


def test_the_pinned_logs_hold_every_kind_of_block():
    kinds = {block.kind for path in V1_1.glob("synced/*/*") for block in log.blocks(path.read_bytes())}
    assert kinds == set(range(1, 12))


def test_a_host_remembers_which_pendant_replaced_which(monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(shutil.copytree(V1_1 / "host", Path("host").absolute())))
    paired = keyring.find(None)
    assert (paired.name, paired.key.code, paired.replaced) == ("Anna", wire.CODE, (pins.REPLACED,))


@pytest.mark.parametrize("form", ["toml", "json"])
def test_an_upgraded_pendant_goes_on_with_its_log_and_its_sync(form):
    pendant = upgraded(
        profile.load(V1_1 / "profile.toml") if form == "toml" else released("profile.json", V1_1)
    )
    synced = shutil.copytree(V1_1 / "synced", Path("synced")) / wire.SERIAL
    before = pins.latest_description(V1_1 / "pendant/log")
    contact = sync.sync_in_memory(pendant.recorder, pendant.board, synced.parent, pendant.board.true_utc_us)
    assert contact.warnings == []
    held = files(V1_1 / "synced" / wire.SERIAL) | pins.segments(V1_1 / "pendant/log")
    assert lacking(held, files(synced), values=True) == []

    described = pins.latest_description(Path("log"))
    assert (described["log"], described["subject"]) == (before["log"], before["subject"])
    imu, baro = described["sensors"]
    assert (imu["calibration"]["acc_matrix"][0][0], imu["gyr_radps_per_count"]) == (1.02, "nan")
    assert baro["settings"]["osr_p"] == 8


def test_an_erased_wearer_stays_erased():
    upgraded(released("erased-profile.json", V1_1) | {"storage": {"quota_bytes": 10**6}})
    assert pins.latest_description(Path("log"))["subject"] == {}


@pytest.mark.parametrize("name", pins.STUDY_FOLDERS)
def test_compare_reads_stored_results_as_it_did(name):
    folder = V1_1 / "results" / name
    old, new = released("compared.json", V1_1)[name], pins.compared(folder, folder, "compared")
    assert lacking(old, new, lambda was, now, _: now == pytest.approx(was, rel=1e-9)) == []


def test_a_study_goes_on_from_its_kept_days_and_keeps_its_other_results():
    """A kept day is used, or else made anew. Either way the results are a fresh run's."""
    results = shutil.copytree(V1_1 / "results", Path("results"))
    (results / "synced/Anna/days.csv").unlink()
    for out in (results, "fresh"):
        pins.run("analyze", V1_1 / "synced", "--out", out, "--no-report")

    for folder in (results, Path("fresh")):
        assert_close(V1_1 / "results/synced/Anna", folder / "synced/Anna")
        for table in ("falls", "nights", "undated"):
            old, new = (records(it / f"synced/Anna/{table}.csv") for it in (V1_1 / "results", folder))
            assert len(new) == len(old) > 0
    old, new = (records(it / "synced/Anna/height.csv") for it in (Path("fresh"), results))
    assert [float(it["height_m"]) for it in new] == pytest.approx(
        [float(it["height_m"]) for it in old], abs=0.1
    )

    assert files(results / "tug") == files(V1_1 / "results/tug")
    old, new = (
        [it for it in records(at / "study.csv") if "/" not in it["recording"]]
        for at in (V1_1 / "results", results)
    )
    assert len(old) == 2 and lacking(old, new, values=True) == []


def assert_close(stored, folder):
    figures = pins.compared(stored, folder, "compared")
    assert len(figures) >= len(released("compared.json", V1_1)["synced/Anna"])
    for name, (before, after) in figures.items():
        assert after == pytest.approx(before, **ANALYSED_AGAIN), name


def upgraded(checked_profile):
    """Today's recorder, booted from the flash that the release left."""
    pendant = SimulatedPendant(
        shutil.copytree(V1_1 / "pendant/log", Path("log")), checked_profile, unit=wire.SERIAL, seed=1
    )
    pendant.run(3)
    pendant.recorder.flush()
    return pendant
