"""Messages cut into numbered packets, and put together again."""

import struct
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

SMALLEST_MTU = 23
_LARGEST_MTU = 247  # more would not fit one radio packet
_ATT_HEADER_BYTES = 3
_FIRST, _LAST, _COUNTER = 0x80, 0x40, 0x3F
_CHECKSUM_BYTES = 4


def split(kind: int, tag: int, body: "Iterable[bytes | memoryview]", mtu: int) -> "Iterator[bytes]":
    """The packets of one message. Each part of `body` is taken only when it is due, so none need be kept."""
    room = min(max(mtu, SMALLEST_MTU), _LARGEST_MTU) - _ATT_HEADER_BYTES
    packet = bytearray((_FIRST,))
    for part in _checksummed(bytes((kind, tag)), body):
        rest = memoryview(part)
        while len(packet) + len(rest) > room:
            fits = room - len(packet)
            packet.extend(rest[:fits])
            rest = rest[fits:]
            yield bytes(packet)
            packet = bytearray(((packet[0] + 1) & _COUNTER,))
        packet.extend(rest)
    packet[0] |= _LAST
    yield bytes(packet)


def _checksummed(head: bytes, body: "Iterable[bytes | memoryview]") -> "Iterator[bytes | memoryview]":
    checksum = crc32(head)
    yield head
    for part in body:
        checksum = crc32(part, checksum)
        yield part
    yield struct.pack("<I", checksum)


class Assembler:
    """Drops a message that lacks a packet, fails its checksum or grows too long."""

    def __init__(self, longest_body_bytes: int) -> None:
        self._longest_bytes = 2 + longest_body_bytes + _CHECKSUM_BYTES
        self._message = bytearray()
        self._expected: int | None = None

    def add(self, packet: bytes) -> "tuple[int, int, bytes] | None":
        """The kind, tag and body of the message that this packet completes, if it does."""
        if not packet:
            return None
        if packet[0] & _FIRST:
            self._message, self._expected = bytearray(), 0
        too_long = len(self._message) + len(packet) - 1 > self._longest_bytes
        if packet[0] & _COUNTER != self._expected or too_long:
            self._expected = None
            return None
        self._message.extend(packet[1:])
        if not packet[0] & _LAST:
            self._expected = (packet[0] + 1) & _COUNTER
            return None
        self._expected = None
        message, checksum = bytes(self._message[:-_CHECKSUM_BYTES]), self._message[-_CHECKSUM_BYTES:]
        if len(message) < 2 or checksum != struct.pack("<I", crc32(message)):
            return None
        return message[0], message[1], message[2:]
