"""One connection, from the pendant's side: packets in, packets out, and nothing served without proof."""

import os

from kinelet_device.link import access, protocol
from kinelet_device.link.packets import Assembler, split

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from kinelet_device.link.service import Body, Service


class Session:
    def __init__(self, service: "Service", key: access.Key) -> None:
        self.proven = False
        self.refused = False
        """A proof was wrong. A connection gets one guess."""
        self.hold_ms = 0
        """How long to wait before sending the latest reply."""
        self._service = service
        self._key = key
        self._assembler = Assembler(protocol.LONGEST_BODY_BYTES)
        self._nonces = b""
        self._request: tuple[int, int, bytes] | None = None
        self._reply: tuple[int, Body] = protocol.DENIED, ()

    def receive(self, packet: bytes, arrived_us: int, mtu: int) -> "Iterator[bytes] | None":
        """The packets of the reply, once a request is whole. They replace any that are still unsent."""
        request = self._assembler.add(packet)
        if not request:
            return None
        kind, tag, body = request
        self.hold_ms = body[0] if kind == protocol.CLOCK and body else 0
        self._service.asked_us = arrived_us
        # A request repeated because its reply was lost must not act twice. Streamed replies only read.
        if request != self._request or not isinstance(self._reply[1], tuple):
            self._request, self._reply = request, self._answer(kind, body)
        return split(self._reply[0], tag, self._reply[1], mtu)

    def _answer(self, kind: int, body: bytes) -> "tuple[int, Body]":
        if kind == protocol.HELLO and not self.refused:
            return self._challenge(body)
        if kind == protocol.PROVE and not self.refused:
            return self._check(body)
        if not self.proven:
            return protocol.DENIED, ()
        if kind not in self._service.handlers:
            return protocol.UNKNOWN, ()
        try:
            return protocol.DONE, self._service.handlers[kind](body)
        except Exception as error:  # no request may stop the recording
            return protocol.FAILED, ((str(error) or repr(error)).encode(),)

    def _challenge(self, body: bytes) -> "tuple[int, Body]":
        self.proven, self._nonces = False, b""
        if len(body) != 1 + access.NONCE_BYTES or body[0] != protocol.VERSION:
            return protocol.UNKNOWN, ()
        nonce = os.urandom(access.NONCE_BYTES)
        self._nonces = body[1:] + nonce
        return protocol.DONE, (nonce,)

    def _check(self, proof: bytes) -> "tuple[int, Body]":
        nonces, self._nonces = self._nonces, b""
        self.proven = bool(nonces) and self._key.accepts(access.HOST, nonces, proof)
        self.refused = not self.proven
        if self.refused:
            return protocol.DENIED, ()
        return protocol.DONE, (self._key.proof(access.PENDANT, nonces),)
