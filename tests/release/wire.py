"""Version 1 of the link, written apart from the product so that a change there cannot change it too."""

import gzip
import hmac
import json
import struct
from itertools import cycle
from zlib import crc32

from tests.release.pins import V1

SERVICE, IDENTITY, REQUEST, REPLY = (f"b7e9000{n}-6b1c-4d5a-9c3e-4b696e656c74" for n in range(1, 5))
HELLO, PROVE, CLOCK, SET_TIME, LIST, READ, ACKNOWLEDGE, STATUS, RECORD, WORKBENCH = range(1, 11)
LIST_SYNCED, ERASE = 11, 12
"""Since 0.2.0."""
DONE, DENIED, UNKNOWN, FAILED = range(0x80, 0x84)
FIRST, LAST = 0x80, 0x40
WINDOW_BYTES = 16384
SERIAL, SECRET = "0123abcd", bytes(range(16))
CODE = "0123abcd-00010203-04050607-08090a0b-0c0d0e0f"
_TAGS = cycle(range(256))


def proof(role, nonces):
    return hmac.digest(SECRET, f"kinelet {role}{SERIAL}".encode() + nonces, "sha256")


def split(kind, tag, body, packet_bytes=20):
    message = bytes([kind, tag]) + body
    message += struct.pack("<I", crc32(message))
    parts = [message[at : at + packet_bytes - 1] for at in range(0, len(message), packet_bytes - 1)]
    return [
        bytes([n % 64 | FIRST * (n == 0) | LAST * (n == len(parts) - 1)]) + part
        for n, part in enumerate(parts)
    ]


def join(packets):
    """The kind, tag and body of one message, which must be cut exactly as version 1 cuts it."""
    message = b"".join(packet[1:] for packet in packets)
    kind, tag, body = message[0], message[1], message[2:-4]
    assert packets == split(kind, tag, body, max(map(len, packets)))
    return kind, tag, body


async def ask(pendant, kind, body=b""):
    """The outcome and the body of the reply to one new request."""
    packets = split(kind, next(_TAGS), body)
    return join([part for packet in packets for part in await pendant.write(packet)])[::2]


def tape(name):
    """A recorded contact between a released host and pendant: the packets of each request and its reply."""
    exchanges = json.loads(gzip.decompress((V1 / "contacts.json.gz").read_bytes()))[name]
    return [[list(map(bytes.fromhex, packets)) for packets in exchange] for exchange in exchanges]


def segments(listing):
    """Sizes by number, boot and track."""
    return {tuple(fields): size for *fields, size in struct.iter_unpack("<IIBI", listing)}


class ReleasedPendant:
    """Answers from a tape, in whatever order and portions it is asked, and is as strict as the release."""

    def __init__(self, name):
        self.asked, self.replies, self.bench, self.log, self.registers = [], {}, [], {}, {}
        self.acknowledged, self._nonces, self._proven, self._packets = {}, b"", False, []
        for request, reply in tape(name):
            (kind, _, body), (outcome, _, answer) = join(request), join(reply)
            self.replies[kind] = answer
            if kind == READ:
                number = struct.unpack("<IIH", body)[0]
                self.log[number] = self.log.get(number, b"") + answer
            elif kind == WORKBENCH and (asked := json.loads(body))["op"] == "read":
                values = zip(asked["addresses"], json.loads(answer)["values"], strict=True)
                self.registers.setdefault(asked["sensor"], {}).update(values)
            elif kind == WORKBENCH:
                self.bench.append((asked, outcome, answer))

    async def connect(self):
        return b"\x01\x01" + SERIAL.encode()

    async def disconnect(self):
        self._proven = False

    async def write(self, packet):
        assert len(packet) <= 20
        self._packets.append(packet)
        if not packet[0] & LAST:
            return []
        (kind, tag, body), self._packets = join(self._packets), []
        assert len(body) <= 2048
        self.asked.append((kind, body))
        try:
            outcome, answer = self._answer(kind, body)
        except struct.error:
            outcome, answer = FAILED, b"the request has the wrong length"
        return split(outcome, tag, answer, 244)

    def _answer(self, kind, body):
        if kind == HELLO:
            self._proven, self._nonces = False, body[1:] + self.replies[HELLO]
            return (DONE, self.replies[HELLO]) if len(body) == 17 and body[0] == 1 else (UNKNOWN, b"")
        if kind == PROVE:
            self._proven = body == proof("host", self._nonces)
            return (DONE, proof("pendant", self._nonces)) if self._proven else (DENIED, b"")
        return self._serve(kind, body) if self._proven else (DENIED, b"")

    def _serve(self, kind, body):
        if kind == SET_TIME:
            struct.unpack("<QqI", body)
            return DONE, body
        if kind == RECORD:
            struct.unpack("<B", body)
            return DONE, b""
        if kind == READ:
            number, offset, count = struct.unpack("<IIH", body)
            return DONE, self.log.get(number, b"")[offset : offset + min(count, WINDOW_BYTES)]
        if kind == ACKNOWLEDGE:
            number, size, checksum = struct.unpack("<III", body)
            held = self.log.get(number, b"")[:size]
            if matches := len(held) == size and crc32(held[-WINDOW_BYTES:]) == checksum:
                self.acknowledged[number] = size
            return DONE, bytes([matches])
        if kind == WORKBENCH:
            return self._workbench(json.loads(body))
        if kind in (CLOCK, LIST, STATUS):
            return DONE, self.replies.get(kind) or _first_reply(kind)
        return UNKNOWN, b""

    def _workbench(self, request):
        if request["op"] == "read":
            known = self.registers.get(request["sensor"], {})
            return DONE, json.dumps(
                {"values": [known.get(it, 0) for it in request["addresses"][:128]]}
            ).encode()
        for asked, outcome, answer in self.bench:
            if all(request.get(key) == value for key, value in asked.items()):
                return outcome, answer
        return FAILED, f"this unit's workbench has no operation {request['op']!r}".encode()


def _first_reply(kind):
    """For a request of version 1 that the released host had no need of in this contact."""
    return next(
        join(reply)[2] for request, reply in tape("sync") + tape("status") if join(request)[0] == kind
    )
