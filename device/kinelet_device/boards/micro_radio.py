"""The radio of a MicroPython board whose Bluetooth stack is NimBLE. It takes one connection at a time."""

import asyncio
import json
from binascii import hexlify, unhexlify
from errno import ENOMEM, ENOTCONN

import bluetooth

from kinelet_device.link import protocol
from kinelet_device.link.owner import FORGET, write_private
from kinelet_device.link.server import POLL_S, Peer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from kinelet_device.link.server import Server

    Secrets = dict[tuple[int, bytes], bytes]

_CONNECT, _DISCONNECT, _WRITE, _MTU_EXCHANGED, _ENCRYPTION, _GET_SECRET, _SET_SECRET = 1, 2, 3, 21, 28, 29, 30
_READ, _WRITE_ENCRYPTED, _NOTIFY = 0x0002, 0x1008, 0x0010
_NO_INPUT_OR_OUTPUT = 3
_BOND_KINDS = (1, 2)  # NimBLE's own and its peer's keys for a bond; other secrets are the board's identity
_FULL_KEY_BYTES = 16
_MTU = 247
_ADVERTISING_US = 500_000
_DISCONNECT_POLLS = 10


async def serve(server: "Server") -> None:
    radio = _Radio(server)
    polling = None
    try:
        radio.start()
        polling = asyncio.create_task(radio.keep_polling())
        while True:
            await radio.serve_next()
    finally:
        if polling:
            polling.cancel()
        radio.ble.active(False)


class Bonds:
    """The stack's secrets. What a connection changes is undone, unless its host proves the unit's secret."""

    def __init__(self, path: str) -> None:
        self._path = path
        try:
            with open(path) as file:
                self._kept = {
                    (kind, unhexlify(key)): unhexlify(value) for kind, key, value in json.load(file)
                }
        except (OSError, ValueError, TypeError):
            self._kept = {}
        self.secrets: Secrets = dict(self._kept)

    def get(self, kind: int, index: int, key: "bytes | None") -> "bytes | None":
        if key is not None:
            return self.secrets.get((kind, bytes(key)))
        values = [self.secrets[name] for name in sorted(self.secrets) if name[0] == kind]
        return values[index] if index < len(values) else None

    def set(self, kind: int, key: bytes, value: "bytes | None") -> bool:
        if value is None:
            return self.secrets.pop((kind, bytes(key)), None) is not None
        self.secrets[kind, bytes(key)] = bytes(value)
        return True

    def keep(self) -> None:
        if self.secrets != self._kept:
            rows = [
                (kind, hexlify(key).decode(), hexlify(it).decode())
                for (kind, key), it in self.secrets.items()
            ]
            write_private(self._path, json.dumps(rows))
            self._kept = dict(self.secrets)

    def undo(self) -> None:
        self.secrets = dict(self._kept)

    def forget(self) -> None:
        self.secrets = {name: value for name, value in self._kept.items() if name[0] not in _BOND_KINDS}
        self.keep()


class _Radio:
    def __init__(self, server: "Server") -> None:
        self.ble = bluetooth.BLE()
        self.bonds = Bonds(server.owner.folder + "/bonds.json")
        self._server = server
        self._peer: _MicroPeer | None = None
        self._arrived = getattr(asyncio, "ThreadSafeFlag", asyncio.Event)()

    def start(self) -> None:
        ble = self.ble
        ble.active(False)  # the stack asks for its secrets as it starts
        ble.irq(self._on_event)
        ble.config(bond=True, le_secure=True, mitm=False, io=_NO_INPUT_OR_OUTPUT)
        ble.active(True)
        ble.config(gap_name=self._server.name, mtu=_MTU)
        self.bonds.keep()
        characteristics = (
            (bluetooth.UUID(protocol.IDENTITY_UUID), _READ),
            (bluetooth.UUID(protocol.REQUEST_UUID), _WRITE_ENCRYPTED),
            (bluetooth.UUID(protocol.REPLY_UUID), _NOTIFY),
        )
        (handles,) = ble.gatts_register_services(((bluetooth.UUID(protocol.SERVICE_UUID), characteristics),))
        self._identity, self._request, self.reply = handles
        self._poll()

    async def keep_polling(self) -> None:
        while True:
            await asyncio.sleep(POLL_S)
            self._poll()

    async def serve_next(self) -> None:
        name = self._server.name.encode()
        service = b"\x02\x01\x06\x11\x07" + bytes(bluetooth.UUID(protocol.SERVICE_UUID))
        self.ble.gap_advertise(_ADVERTISING_US, adv_data=service, resp_data=bytes((len(name) + 1, 9)) + name)
        await self._arrived.wait()
        self._arrived.clear()
        peer = self._peer
        assert peer
        await self._server.serve(peer)
        await self._dismiss(peer)
        self._peer = None
        self.bonds.undo()
        self._poll()

    async def _dismiss(self, peer: "_MicroPeer") -> None:
        for _ in range(_DISCONNECT_POLLS):
            if not peer.connected:
                return
            self.ble.gap_disconnect(peer.handle)
            await asyncio.sleep(POLL_S / 4)
        raise OSError("a host could not be disconnected")

    def _poll(self) -> None:
        if not self._peer and self._server.owner.is_asking(FORGET):
            self.bonds.forget()
            self._server.owner.take(FORGET)
        self._server.poll()
        self.ble.gatts_write(self._identity, self._server.identity())

    def _on_event(self, event: int, data: "Any") -> "Any":
        peer = self._peer
        if event == _GET_SECRET:
            return self.bonds.get(*data)
        if event == _SET_SECRET:
            return self._admits(data[0]) and self.bonds.set(*data)
        if event == _CONNECT:
            self._peer = _MicroPeer(self, data[0])
            self._arrived.set()
        elif peer and event == _DISCONNECT:
            peer.left()
        elif peer and event == _WRITE and data[1] == self._request:
            peer.wrote(self.ble.gatts_read(self._request), self._server.now_us())
        elif peer and event == _MTU_EXCHANGED:
            peer.mtu = data[1]
        elif peer and event == _ENCRYPTION:
            _, encrypted, _, bonded, key_bytes = data
            peer.secure = encrypted and bonded and key_bytes == _FULL_KEY_BYTES
        return None

    def _admits(self, kind: int) -> bool:
        """The stack pairs with anyone, and may call the link bonded though its keys were not taken."""
        if self._peer and kind in _BOND_KINDS:
            self._peer.is_new = True
            self._peer.unwelcome |= not self._server.pairable
            return not self._peer.unwelcome
        return True


class _MicroPeer(Peer):
    def __init__(self, radio: _Radio, handle: int) -> None:
        super().__init__()
        self.handle = handle
        self.secure = self.is_new = self.unwelcome = False
        self._radio = radio

    async def is_bonded(self) -> bool:
        return self.secure and not self.unwelcome

    async def keep_bond(self) -> bool:
        self._radio.bonds.keep()
        return self.is_new

    async def notify(self, packet: bytes) -> bool:
        try:
            self._radio.ble.gatts_notify(self.handle, self._radio.reply, packet)
        except OSError as error:
            if error.args[0] not in (ENOMEM, ENOTCONN):
                raise
            return False
        return True
