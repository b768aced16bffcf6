"""The objects that BlueZ calls over D-Bus: the GATT service, the advertisement and the pairing agent."""

from collections.abc import Callable
from typing import Annotated, Any

from dbus_fast import DBusError, PropertyAccess
from dbus_fast.annotations import (
    DBusBool,
    DBusBytes,
    DBusDict,
    DBusObjectPath,
    DBusSignature,
    DBusStr,
    DBusUInt32,
)
from dbus_fast.service import ServiceInterface, dbus_method, dbus_property

from kinelet_device.link import protocol

AGENT, ADVERTISEMENT = "/org/kinelet/agent", "/org/kinelet/advertisement"
APPLICATION = "/org/kinelet/gatt"
SERVICE = APPLICATION + "/service"
CHARACTERISTIC = "org.bluez.GattCharacteristic1"

Strings = Annotated[list[str], DBusSignature("as")]
constant = dbus_property(PropertyAccess.READ)


class GattService(ServiceInterface):
    def __init__(self) -> None:
        super().__init__("org.bluez.GattService1")

    @constant
    def UUID(self) -> DBusStr:
        return protocol.SERVICE_UUID

    @constant
    def Primary(self) -> DBusBool:
        return True


class Characteristic(ServiceInterface):
    """BlueZ allows only what `flags` name. `handle` gets a write's value and options, or gives a read's."""

    def __init__(self, uuid: str, flags: list[str], handle: Callable[..., Any] = bytes) -> None:
        super().__init__(CHARACTERISTIC)
        self._uuid, self._flags, self._handle = uuid, flags, handle

    @constant
    def UUID(self) -> DBusStr:
        return self._uuid

    @constant
    def Service(self) -> DBusObjectPath:
        return SERVICE

    @constant
    def Flags(self) -> Strings:
        return self._flags

    @constant
    def Value(self) -> DBusBytes:
        return b""

    @dbus_method()
    def ReadValue(self, options: DBusDict) -> DBusBytes:
        return bytes(self._handle())

    @dbus_method()
    def WriteValue(self, value: DBusBytes, options: DBusDict) -> None:
        self._handle(bytes(value), {name: option.value for name, option in options.items()})

    @dbus_method()
    def StartNotify(self) -> None:
        """Nothing is sent unasked, so a subscription needs no keeping."""

    @dbus_method()
    def StopNotify(self) -> None:
        pass


class Advertisement(ServiceInterface):
    def __init__(self, name: str) -> None:
        super().__init__("org.bluez.LEAdvertisement1")
        self._local_name = name

    @constant
    def Type(self) -> DBusStr:
        return "peripheral"

    @constant
    def ServiceUUIDs(self) -> Strings:
        return [protocol.SERVICE_UUID]

    @constant
    def LocalName(self) -> DBusStr:
        return self._local_name

    @constant
    def Discoverable(self) -> DBusBool:
        return True

    @dbus_method()
    def Release(self) -> None:
        pass


class Agent(ServiceInterface):
    def __init__(self, admits: Callable[[str], bool]) -> None:
        super().__init__("org.bluez.Agent1")
        self._admits = admits

    @dbus_method()
    def RequestAuthorization(self, device: DBusObjectPath) -> None:
        self._check(device)

    @dbus_method()
    def RequestConfirmation(self, device: DBusObjectPath, passkey: DBusUInt32) -> None:
        self._check(device)

    @dbus_method()
    def Cancel(self) -> None:
        pass

    @dbus_method()
    def Release(self) -> None:
        pass

    def _check(self, device: str) -> None:
        if not self._admits(device):
            raise DBusError("org.bluez.Error.Rejected", "the pairing window is closed")
