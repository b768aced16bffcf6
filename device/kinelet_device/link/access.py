"""A unit's secret, and how each side proves that it holds it."""

import os
from binascii import hexlify, unhexlify
from hashlib import sha256

NONCE_BYTES = 16
HOST, PENDANT = b"kinelet host", b"kinelet pendant"
_SERIAL_DIGITS = 8
_SECRET_BYTES = 16
_SHA256_BLOCK_BYTES = 64


class Key:
    """A serial, which is public, and the secret that was made with it."""

    def __init__(self, serial: str, secret: bytes) -> None:
        self.serial = serial
        self._secret = secret

    @property
    def code(self) -> str:
        """The pairing code that an owner carries to a host: five groups of eight hexadecimal digits."""
        digits = self.serial + hexlify(self._secret).decode()
        return "-".join(digits[i : i + 8] for i in range(0, len(digits), 8))

    def proof(self, role: bytes, nonces: bytes) -> bytes:
        """`nonces` is the host's and then the pendant's. The role keeps a proof from being reflected."""
        return hmac_sha256(self._secret, role + self.serial.encode() + nonces)

    def accepts(self, role: bytes, nonces: bytes, proof: bytes) -> bool:
        """Takes the same time wherever a wrong proof differs."""
        expected = self.proof(role, nonces)
        return len(proof) == len(expected) and not sum(a ^ b for a, b in zip(proof, expected))


def new_key(serial: "str | None" = None) -> Key:
    return Key(serial or hexlify(os.urandom(_SERIAL_DIGITS // 2)).decode(), os.urandom(_SECRET_BYTES))


def parse_code(code: str) -> Key:
    digits = "".join(code.lower().replace("-", " ").split())
    if len(digits) != _SERIAL_DIGITS + 2 * _SECRET_BYTES or not _is_hex(digits):
        raise ValueError("a pairing code is five groups of eight digits from 0-9 and a-f")
    return Key(digits[:_SERIAL_DIGITS], unhexlify(digits[_SERIAL_DIGITS:]))


def is_serial(text: str) -> bool:
    return len(text) == _SERIAL_DIGITS and _is_hex(text)


def _is_hex(text: str) -> bool:
    return all(digit in "0123456789abcdef" for digit in text)


def hmac_sha256(key: bytes, message: bytes) -> bytes:
    """RFC 2104, for a key of at most 64 bytes. MicroPython has no `hmac`."""
    key += bytes(_SHA256_BLOCK_BYTES - len(key))
    inner = sha256(bytes(byte ^ 0x36 for byte in key) + message).digest()
    return sha256(bytes(byte ^ 0x5C for byte in key) + inner).digest()
