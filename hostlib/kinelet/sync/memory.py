"""A link with no radio, to a pendant in the same process."""

import asyncio
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from kinelet.sync.download import Synced, download
from kinelet.sync.pendant import Pendant
from kinelet_device.link.access import Key, new_key
from kinelet_device.link.service import Service
from kinelet_device.link.session import Session


class MemoryTransport:
    """Packets take no time. `utc_us` is the host's clock, which may be a simulated one."""

    def __init__(self, service: Service, key: Key, utc_us: Callable[[], int], mtu: int = 247) -> None:
        self.session = Session(service, key)
        self._now_us = service.board.now_us
        self._utc_us = utc_us
        self._mtu = mtu
        self._reply: Iterator[bytes] = iter(())

    async def send(self, packet: bytes) -> None:
        self._reply = self.session.receive(packet, self._now_us(), self._mtu) or self._reply

    async def receive(self, timeout_s: float) -> bytes | None:
        return next(self._reply, None)

    async def sleep(self, seconds: float) -> None:
        pass

    def utc_us(self) -> int:
        return self._utc_us()


def sync_in_memory(recorder: Any, board: Any, out: Path, utc_us: Callable[[], int]) -> Synced:
    """One whole contact: proof, time and log."""

    async def contact() -> None:
        key = new_key(recorder.unit)
        pendant = await Pendant.open(MemoryTransport(Service(recorder, board), key, utc_us), key)
        await pendant.set_time()
        await download(pendant, synced)

    synced = Synced(out / recorder.unit)
    asyncio.run(contact())
    return synced
