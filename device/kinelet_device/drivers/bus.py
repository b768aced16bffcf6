"""What a board supplies for I2C and SPI, and register access on top of it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Bus(Protocol):
        """The way to one chip: an address on I2C, or a chip select on SPI in mode 0."""

        spi: bool
        max_read_bytes: int

        def transfer(self, send: "bytes | bytearray", receive: memoryview) -> None:
            """Writes `send`, then fills `receive` (perhaps empty) without letting go of the chip.

            Raises OSError when the bus fails.
            """


_SPI_READ = 0x80
_NOTHING = memoryview(bytearray(0))


class ChipError(OSError):
    """The bus works but the chip does not. `fault` is "absent", "reset", "garbled" or "refused"."""

    @property
    def fault(self) -> str:
        return str(self.args[0])

    def __str__(self) -> str:
        return str(self.args[1])


class Port:
    """A chip's registers, on either bus."""

    def __init__(self, bus: "Bus", spi_dummy_bytes: int) -> None:
        self.bus = bus
        self._request = bytearray(1 + spi_dummy_bytes if bus.spi else 1)
        self._read_flag = _SPI_READ if bus.spi else 0

    def read_into(self, register: int, buffer: memoryview) -> None:
        self._request[0] = register | self._read_flag
        self.bus.transfer(self._request, buffer)

    def read(self, register: int, count: int) -> bytes:
        buffer = bytearray(count)
        self.read_into(register, memoryview(buffer))
        return bytes(buffer)

    def read_byte(self, register: int) -> int:
        return self.read(register, 1)[0]

    def write(self, register: int, value: int) -> None:
        """One register a transfer, since the chips disagree on what a longer write means."""
        self.bus.transfer(bytes((register, value)), _NOTHING)
