"""A whole pendant: the recorder, and beside it a radio that is free to fail."""

import asyncio
import os

from kinelet_device.disk import Disk
from kinelet_device.link.server import Server
from kinelet_device.link.service import Service
from kinelet_device.recorder import Recorder
from kinelet_device.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

    from kinelet_device.link.owner import Owner

    Radio = Callable[[Server], Awaitable[None]]
    """Serves hosts until it raises."""

_RADIO_RETRY_S = 10


async def run(board: "Any", profile: "dict[str, Any]", owner: "Owner", radio: "Radio") -> None:
    """Records until it is cancelled."""
    try:
        serial = owner.key().serial
    except (OSError, ValueError):
        serial = "unknown"  # the radio's task says why
    disk = Disk(profile["storage"]["folder"] or owner.folder + "/log")
    boot = int.from_bytes(os.urandom(4), "little") >> 2
    recorder = Recorder(board, profile, Store(disk, profile["storage"]["quota_bytes"], boot), serial)
    link = asyncio.create_task(_keep_serving(Service(recorder, board), owner, radio))
    states: dict[str, str] = {}
    try:
        while True:
            wait_ms = recorder.step()
            board.feed_watchdog()
            _report_sensors(recorder, board, states)
            await asyncio.sleep(wait_ms / 1000)
    finally:
        link.cancel()
        recorder.close()


def _report_sensors(recorder: Recorder, board: "Any", states: "dict[str, str]") -> None:
    for sensor in recorder.sensors:
        state = "recording" if sensor.driver else sensor.fault or "stopped"
        if states.get(sensor.name) != state:
            states[sensor.name] = state
            board.report("%s: %s" % (sensor.name, state))


async def _keep_serving(service: Service, owner: "Owner", radio: "Radio") -> None:
    reported = None
    while True:
        try:
            await radio(Server(service, owner, service.recorder.profile["link"]))
        except Exception as error:
            cause = str(error) or repr(error)
            if cause != reported:
                service.board.report("no Bluetooth (%s); recording goes on" % cause)
            reported = cause
        await asyncio.sleep(_RADIO_RETRY_S)
