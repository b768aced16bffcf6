"""What every radio shares: the window for new bonds, and the serving of one connection."""

import asyncio
import struct

from kinelet_device.link import protocol
from kinelet_device.link.owner import PAIR
from kinelet_device.link.packets import SMALLEST_MTU
from kinelet_device.link.session import Session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from kinelet_device.link.owner import Owner
    from kinelet_device.link.service import Service

POLL_S = 1.0
_BUTTON_POLLS = 3  # a knock against a table is shorter
_UNPROVEN_S = 45  # time to answer a pairing prompt; a stranger cannot hold the only connection for longer
_IDLE_S = 600
_BUSY_S = 0.01
_FAREWELL_S = 0.3
_MOST_WAITING_PACKETS = 128


class Peer:
    """A connected host. A radio's subclass says how to reach it."""

    def __init__(self) -> None:
        self.mtu = SMALLEST_MTU
        self.connected = True
        self.inbox: list[tuple[bytes, int]] = []
        self.stirred = getattr(asyncio, "ThreadSafeFlag", asyncio.Event)()

    def wrote(self, packet: bytes, arrived_us: int) -> None:
        if len(self.inbox) < _MOST_WAITING_PACKETS:
            self.inbox.append((packet, arrived_us))
            self.stirred.set()

    def left(self) -> None:
        self.connected = False
        self.stirred.set()

    async def is_bonded(self) -> bool:
        """Whether the link is encrypted under a bond that is old and proven, or was made in the window."""
        raise NotImplementedError

    async def keep_bond(self) -> bool:
        """Called once the host has proved the secret. Tells whether its bond is a new one."""
        raise NotImplementedError

    async def notify(self, packet: bytes) -> bool:
        """False if the radio cannot take the packet yet."""
        raise NotImplementedError


class Server:
    def __init__(self, service: "Service", owner: "Owner", rule: "dict[str, Any]") -> None:
        """`rule` is the profile's `link` table."""
        self.owner = owner
        self._serial = owner.key().serial
        self.name = protocol.NAME_PREFIX + self._serial
        self.now_us = service.board.now_us
        self._service = service
        self._rule = rule
        self._window_end_us = self._patience_end_us = self._pressed_polls = 0

    @property
    def pairable(self) -> bool:
        return bool(self.now_us() < self._window_end_us)

    def identity(self) -> bytes:
        return struct.pack(protocol.IDENTITY, protocol.VERSION, self.pairable, self._serial.encode())

    def poll(self) -> None:
        """Opens the window if the owner has asked. A button that is stuck opens it only once."""
        self._pressed_polls = self._pressed_polls + 1 if self._is_pressed() else 0
        if self.owner.take(PAIR) or self._pressed_polls == _BUTTON_POLLS:
            self._window_end_us = self.now_us() + self._rule["pair_window_s"] * 1_000_000

    async def serve(self, peer: Peer) -> None:
        """Returns when the host has left, or should be made to."""
        session = Session(self._service, self.owner.key())
        self._patience_end_us = self.now_us() + _UNPROVEN_S * 1_000_000
        trusted = False
        while not session.refused and await self._has_written(peer):
            packet, arrived_us = peer.inbox.pop(0)
            if not (trusted or await peer.is_bonded()):
                return
            reply = session.receive(packet, arrived_us, peer.mtu)
            if not reply:
                continue
            if session.proven:
                self._patience_end_us = arrived_us + _IDLE_S * 1_000_000
                if not trusted and await peer.keep_bond():
                    self._window_end_us = 0
                trusted = True
            await asyncio.sleep(session.hold_ms / 1000)
            await self._send(peer, reply)
        if peer.connected:
            await asyncio.sleep(_FAREWELL_S)

    def _attends(self, peer: Peer) -> bool:
        return peer.connected and self.now_us() < self._patience_end_us

    async def _has_written(self, peer: Peer) -> bool:
        while self._attends(peer):
            if peer.inbox:
                return True
            try:
                await asyncio.wait_for(peer.stirred.wait(), POLL_S)
            except asyncio.TimeoutError:
                pass
            peer.stirred.clear()
        return False

    async def _send(self, peer: Peer, reply: "Iterator[bytes]") -> None:
        """Gives up when the host asks something else. The recorder gets its turn between packets."""
        for packet in reply:
            while self._attends(peer) and not peer.inbox and not await peer.notify(packet):
                await asyncio.sleep(_BUSY_S)
            if peer.inbox or not self._attends(peer):
                return
            await asyncio.sleep(0)

    def _is_pressed(self) -> bool:
        try:
            return self._rule["pair_pin"] is not None and self._service.board.pressed(self._rule["pair_pin"])
        except (OSError, ValueError):
            return False
