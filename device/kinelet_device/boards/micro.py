"""A MicroPython board, and its entry points."""

import asyncio
import json
import sys
import time

import machine

from kinelet_device import unit
from kinelet_device.disk import Disk
from kinelet_device.link.owner import FORGET, PAIR, Owner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from kinelet_device.link.server import Server

_STATE = "state"
_WATCHDOG_MS = 8000
_WATCHDOG_AFTER_US = 30_000_000  # it cannot be stopped, so `mpremote` gets a while after each reset
_RESTART_S = 5
_ticks: "Any" = time


class I2cBus:
    spi = False
    max_read_bytes = 1024

    def __init__(self, port: "Any", address: int) -> None:
        self._port = port
        self._address = address

    def transfer(self, send: "bytes | bytearray", receive: memoryview) -> None:
        if receive:
            self._port.readfrom_mem_into(self._address, send[0], receive)
        else:
            self._port.writeto(self._address, send)


class SpiBus:
    spi = True
    max_read_bytes = 4000

    def __init__(self, port: "Any", select: "Any") -> None:
        self._port = port
        self._select = select

    def transfer(self, send: "bytes | bytearray", receive: memoryview) -> None:
        self._select(0)
        try:
            self._port.write(send)
            if receive:
                self._port.readinto(receive)
        finally:
            self._select(1)


class MicroBoard:
    def __init__(self, sensors: "list[dict[str, Any]]") -> None:
        self._sensors = sensors
        self._ports: dict[tuple[str, Any], Any] = {}
        self._clock = _ticks.ticks_us(), 0
        self._watchdog: Any = None

    def now_us(self) -> int:
        """Must be called every few minutes, as ticks wrap. The one tuple lets a callback interrupt it."""
        before, total_us = self._clock
        ticks = _ticks.ticks_us()
        total_us += _ticks.ticks_diff(ticks, before)
        self._clock = ticks, total_us
        return int(total_us)

    def utc_us(self) -> None:
        return None

    def sleep_ms(self, ms: int) -> None:
        _ticks.sleep_ms(ms)

    def bus(self, sensor: "dict[str, Any]") -> "I2cBus | SpiBus":
        name = sensor["bus"], sensor["port"]
        if name not in self._ports:
            self._ports[name] = _open_port([it for it in self._sensors if (it["bus"], it["port"]) == name])
        if sensor["bus"] == "i2c":
            return I2cBus(self._ports[name], sensor["address"])
        return SpiBus(self._ports[name], machine.Pin(sensor["chip_select"]))

    def cue(self, pin: "int | str", on: bool) -> None:
        machine.Pin(pin, machine.Pin.OUT, value=on)

    def pressed(self, pin: "int | str") -> bool:
        return not machine.Pin(pin, machine.Pin.IN, machine.Pin.PULL_UP).value()

    def feed_watchdog(self) -> None:
        if self._watchdog:
            self._watchdog.feed()
        elif self.now_us() > _WATCHDOG_AFTER_US and hasattr(machine, "WDT"):
            self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)

    def report(self, message: str) -> None:
        print(message)


def _open_port(sensors: "list[dict[str, Any]]") -> "Any":
    """One bus for all its chips, at the pace of the slowest, and with none of them selected."""
    pins = {name: machine.Pin(pin) for sensor in sensors for name, pin in sensor["pins"].items()}
    port, speed_hz = sensors[0]["port"], min(sensor["speed_hz"] for sensor in sensors)
    if sensors[0]["bus"] == "i2c":
        return machine.I2C(port, freq=speed_hz, **pins)
    for sensor in sensors:
        machine.Pin(sensor["chip_select"], machine.Pin.OUT, value=1)
    return machine.SPI(port, baudrate=speed_hz, polarity=0, phase=0, **pins)


async def _radio(server: "Server") -> None:
    from kinelet_device.boards import micro_radio  # here, since a firmware may lack `bluetooth`

    await micro_radio.serve(server)


def _owner() -> Owner:
    Disk(_STATE)
    try:
        # An ESP32's random numbers are true ones only while its radio is on, and a secret may be made now.
        __import__("bluetooth").BLE().active(True)
    except (ImportError, OSError):
        pass
    return Owner(_STATE)


def main() -> None:
    """Records until it is interrupted. After any failure the board starts again."""
    try:
        with open("profile.json") as file:
            profile = json.load(file)
        asyncio.run(unit.run(MicroBoard(profile["sensors"]), profile, _owner(), _radio))
    except Exception as error:
        sys.print_exception(error)  # type: ignore[attr-defined]
        time.sleep(_RESTART_S)
        machine.reset()


def setup(new_secret: bool = False) -> None:
    """Prints the pairing code, and has the window open at the next start."""
    owner = _owner()
    print((owner.renew() if new_secret else owner.key()).code)
    owner.ask(PAIR)


def forget() -> None:
    """Has every bond dropped at the next start."""
    _owner().ask(FORGET)
