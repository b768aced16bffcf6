"""A Raspberry Pi, or any Linux board with i2c-dev and spidev. CPython only."""

import ctypes
import importlib
import os
import socket
import sys
import time
from typing import Any

_CLOCK_UNSYNCHRONISED = 5  # TIME_ERROR of adjtimex(2)
_TIMEX_BYTES = 256
_GPIO_CHIP = "/dev/gpiochip0"


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise OSError(f"{name} is not installed; install kinelet[pi]") from error


class I2cBus:
    spi = False
    max_read_bytes = 8192

    def __init__(self, sensor: dict[str, Any]) -> None:
        smbus2 = _library("smbus2")
        self._bus = smbus2.SMBus(sensor["port"])
        self._message = smbus2.i2c_msg
        self._address = sensor["address"]

    def transfer(self, send: bytes | bytearray, receive: memoryview) -> None:
        """One combined transfer, since SMBus block reads stop at 32 bytes."""
        write = self._message.write(self._address, send)
        if receive:
            read = self._message.read(self._address, len(receive))
            self._bus.i2c_rdwr(write, read)
            receive[:] = bytes(read)
        else:
            self._bus.i2c_rdwr(write)


class SpiBus:
    spi = True
    max_read_bytes = 4000  # the kernel takes 4096, with the address; `xfer3` would let go of the chip

    def __init__(self, sensor: dict[str, Any]) -> None:
        port = sensor["port"]
        self._device = _library("spidev").SpiDev()
        self._device.open_path(
            port if isinstance(port, str) else f"/dev/spidev{port}.{sensor['chip_select']}"
        )
        self._device.mode = 0
        self._device.max_speed_hz = sensor["speed_hz"]

    def transfer(self, send: bytes | bytearray, receive: memoryview) -> None:
        receive[:] = bytes(self._device.xfer2([*send, *bytes(len(receive))])[len(send) :])


class PiBoard:
    def __init__(self) -> None:
        self._buses: dict[str, I2cBus | SpiBus] = {}
        self._lines: dict[int | str, Any] = {}
        self._libc = ctypes.CDLL(None)

    def now_us(self) -> int:
        """The crystal's own time: the usual monotonic clock changes pace whenever NTP comes and goes."""
        return time.clock_gettime_ns(time.CLOCK_MONOTONIC_RAW) // 1000

    def utc_us(self) -> int | None:
        """A Pi boots with the time at which it last ran, so only a synchronised clock is believed."""
        state = self._libc.adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES))
        return time.time_ns() // 1000 if 0 <= state < _CLOCK_UNSYNCHRONISED else None

    def sleep_ms(self, ms: int) -> None:
        time.sleep(ms / 1000)

    def bus(self, sensor: dict[str, Any]) -> I2cBus | SpiBus:
        if sensor["name"] not in self._buses:
            self._buses[sensor["name"]] = (SpiBus if sensor["bus"] == "spi" else I2cBus)(sensor)
        return self._buses[sensor["name"]]

    def cue(self, pin: int | str, on: bool) -> None:
        line = _library("gpiod").line
        self._line(pin, direction=line.Direction.OUTPUT).set_value(pin, line.Value(int(on)))

    def pressed(self, pin: int | str) -> bool:
        """A button between the pin and ground."""
        line = _library("gpiod").line
        request = self._line(pin, direction=line.Direction.INPUT, bias=line.Bias.PULL_UP)
        return bool(request.get_value(pin) == line.Value.INACTIVE)

    def feed_watchdog(self) -> None:
        """Tells systemd, if it is listening, as sd_notify(3) does."""
        if address := os.environ.get("NOTIFY_SOCKET"):
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as channel:
                try:
                    channel.sendto(
                        b"READY=1\nWATCHDOG=1", "\0" + address[1:] if address[0] == "@" else address
                    )
                except OSError:
                    pass  # the next step tries again

    def report(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def _line(self, pin: int | str, **settings: Any) -> Any:
        if pin not in self._lines:
            gpiod = _library("gpiod")
            self._lines[pin] = gpiod.request_lines(
                _GPIO_CHIP, {pin: gpiod.LineSettings(**settings)}, "kinelet"
            )
        return self._lines[pin]
