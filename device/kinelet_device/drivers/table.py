"""Register tables. They stay text, parsed when needed, so that they cost a microcontroller little memory.

A row is `ADDRESS NAME ACCESS RESET FIELD...`, and an indented line carries on the row above.

- ADDRESS and RESET are hexadecimal. A third digit in front of the address is the bank.
- ACCESS is `r`, `rw`, `w` (a command), or `rc` where reading clears flags or takes data away.
- FIELD is `name:HIGH-LOW` or `name:BIT`, then perhaps `=` and the meaning of each code from 0 (`-` for none).
  The fields of `rw` registers are the chip's settings, but for those marked `!`, which the driver relies on.
"""

from collections import namedtuple

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

Register = namedtuple("Register", ("address", "name", "access", "reset", "fields"))

_RATE_TOLERANCE = 0.05  # so 100 Hz means 104 Hz on a chip that has only that, and 0.78 means 0.78125


class Field:
    def __init__(self, text: str, writable: bool) -> None:
        self.is_setting = writable and text[0] != "!"
        place, _, meanings = text.lstrip("!").partition("=")
        self.name, bits = place.split(":")
        ends = [int(bit) for bit in bits.split("-")]
        self.high, self.low = ends[0], ends[-1]
        self._largest = (2 << self.high - self.low) - 1
        self._meanings = [_meaning(word) for word in meanings.split(",")] if meanings else None

    def choices(self) -> "list[Any]":
        if not self._meanings:
            return list(range(self._largest + 1))
        named = [meaning for meaning in self._meanings if meaning is not None]
        return named if any(isinstance(meaning, str) for meaning in named) else sorted(named)

    def allowed(self) -> str:
        if not self._meanings and self._largest > 1:
            return "0 to {}".format(self._largest)
        return ", ".join(str(choice) for choice in self.choices())

    def code_in(self, byte: int) -> int:
        return byte >> self.low & self._largest

    def value_in(self, byte: int) -> "Any":
        """What the field means in a register's byte; None for a code that the datasheet does not define."""
        code = self.code_in(byte)
        if not self._meanings:
            return (code ^ 0x80) - 0x80 if self.name.endswith("_signed") else code
        return self._meanings[code] if code < len(self._meanings) else None

    def put(self, byte: int, value: "Any") -> int:
        """The register's byte with this field set."""
        for code, meaning in enumerate(self._meanings or range(self._largest + 1)):
            if meaning is not None and (meaning == value or self._is_near(meaning, value)):
                return byte & ~(self._largest << self.low) | code << self.low
        raise ValueError("{} cannot be {!r}; choose from {}".format(self.name, value, self.allowed()))

    def _is_near(self, meaning: "Any", value: "Any") -> bool:
        if not self.name.endswith("_hz") or isinstance(meaning, str) or not isinstance(value, (int, float)):
            return False
        return bool(meaning * (1 - _RATE_TOLERANCE) <= value <= meaning * (1 + _RATE_TOLERANCE))


def _meaning(word: str) -> "Any":
    if not word[0].isdigit():
        return None if word == "-" else word
    return float(word) if "." in word else int(word)


def registers(table: str) -> "Iterator[Register]":
    """A row at a time, since a small heap may have no room for a second copy of the table."""
    end = 0
    while end < len(table) - 1:
        start, end = end, table.find("\n", end + 1)
        while table[end + 1 : end + 2] == " ":
            end = table.find("\n", end + 1)
        words = table[start:end].split()
        fields = [Field(text, words[2] == "rw") for text in words[4:]]
        yield Register(int(words[0], 16), words[1], words[2], int(words[3], 16), fields)


def encode(table: str, values: "dict[str, Any]") -> "dict[int, int]":
    """The byte of each register that `values` touch, by address. Other bits are as after a reset."""
    image: dict[int, int] = {}
    for register in registers(table):
        for field in register.fields:
            if field.name in values:
                byte = image.get(register.address, register.reset)
                image[register.address] = field.put(byte, values[field.name])
    return image


def exact_settings(table: str, settings: "dict[str, Any]") -> "dict[str, Any]":
    """The settings with each value as the table spells it. ValueError names one that is not allowed."""
    exact = {}
    for register in registers(table):
        for field in register.fields:
            if field.is_setting and field.name in settings:
                exact[field.name] = field.value_in(field.put(0, settings[field.name]))
    for name in settings:
        if name not in exact:
            raise ValueError("{!r} is not a setting of this chip".format(name))
    return exact
