"""Logs of a simulated wearer, as one file each."""

import shutil
import zlib
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zoneinfo import ZoneInfo

from kinelet.errors import KineletError
from kinelet.recording import TRUNK, WALL
from kinelet.simulate.chips import Source
from kinelet.simulate.pendant import START_UTC_S, UNIT, SimulatedPendant, Spec
from kinelet.simulate.wearer import Script, Wearer, scripts
from kinelet_device import log
from kinelet_device import profile as profiles
from kinelet_device.text import TextError

_STRETCH_S = 600.0


def worn_by(wearer: Wearer) -> Callable[[Spec], Source]:
    def source_for(sensor: Spec) -> Source:
        if sensor["kind"] == "imu":
            return wearer.imu
        return wearer.wall if sensor["placement"] == WALL else wearer.baro

    return source_for


def write_demo_log(path: Path) -> float:
    """A pendant that does not know the time records a tour, and is synced. Gives the duration in seconds."""
    from kinelet.sync import sync_in_memory

    script = scripts.tour()
    with _scratch_beside(path) as scratch:
        pendant = _worn_pendant(Path(scratch, "pendant"), profiles.load("home"), script, 0)
        pendant.run(script.now_s)
        pendant.recorder.close()
        synced = sync_in_memory(pendant.recorder, pendant.board, Path(scratch), pendant.board.true_utc_us)
        pendant.recorder.store.close(log.EVENTS)  # which the contact opened again
        _join(synced.folder, path)
    return script.now_s


def write_daily_log(
    path: Path, hours: float, seed: int, config: str, progress: Callable[[float], None]
) -> int:
    """Gives the bytes that the counts would take uncompressed. `progress` is told the seconds done."""
    try:
        profile = profiles.load(config)
    except TextError as error:
        raise KineletError(str(error)) from error
    start = datetime.fromtimestamp(START_UTC_S, ZoneInfo(profile["zone"] or "UTC"))
    script = scripts.daily_life(hours, seed, start.hour + start.minute / 60)
    with _scratch_beside(path) as scratch:
        pendant = _worn_pendant(Path(scratch, "pendant"), profile, script, seed)
        # Two simulations in one folder must not pass for one boot.
        pendant.recorder.store.boot ^= zlib.crc32(repr((hours, profile)).encode()) >> 2
        pendant.board.knows_time = True
        while (left_s := hours * 3600 - pendant.board.true_s) > 1e-6:
            pendant.run(min(left_s, _STRETCH_S))
            progress(pendant.board.true_s)
        pendant.recorder.close()
        _join(Path(scratch, "pendant"), path)
    return sum(
        sensor.samples * (12 if sensor.spec["kind"] == "imu" else 6) for sensor in pendant.recorder.sensors
    )


def _worn_pendant(folder: Path, profile: dict[str, Any], script: Script, seed: int) -> SimulatedPendant:
    worn = sorted({sensor["placement"] for sensor in profile["sensors"]} - {WALL}) or [TRUNK[0]]
    if len(worn) > 1 or worn[0] not in TRUNK:
        raise KineletError(f"the simulated wearer carries one unit on the trunk, not at {', '.join(worn)}")
    subject = {key: value for key, value in asdict(script.subject).items() if value is not None}
    profile = profile | {
        "zone": profile["zone"] or "UTC",
        "subject": subject | {"notes": "A simulated wearer; nobody was measured."},
        "storage": {"quota_bytes": 1 << 60},
    }
    return SimulatedPendant(folder, profile, worn_by(Wearer(script, worn[0], seed)), seed=seed)


def _scratch_beside(path: Path) -> TemporaryDirectory[str]:
    if path.is_dir():
        raise KineletError(f"{path}: is a folder")
    if path.exists():
        with path.open("rb") as file:
            head = file.read(log.LARGEST_BLOCK_BYTES)
        if any(log.blocks(head)) and f'"unit":"{UNIT}"'.encode() not in head:
            raise KineletError(
                f"{path}: is the log of a real pendant, and is left alone; choose another name"
            )
    path.parent.mkdir(parents=True, exist_ok=True)
    return TemporaryDirectory(prefix=".simulating-", dir=path.parent)


def _join(folder: Path, path: Path) -> None:
    draft = folder / "joined"
    with draft.open("wb") as joined:
        for segment in sorted(folder.glob("*.klog")):
            with segment.open("rb") as file:
                shutil.copyfileobj(file, joined)
    draft.replace(path)
