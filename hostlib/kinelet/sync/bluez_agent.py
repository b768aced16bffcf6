"""BlueZ bonds only while some agent is registered, and a Linux computer with no desktop has none."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from dbus_fast import BusType, Message
from dbus_fast.aio import MessageBus

from kinelet_device.boards.bluez_objects import AGENT, Agent


@asynccontextmanager
async def standing_in() -> AsyncIterator[None]:
    """It turns everyone away: BlueZ does not ask about a pairing that this computer began."""
    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    try:
        bus.export(AGENT, Agent(lambda _: False))
        manager = "org.bluez", "/org/bluez", "org.bluez.AgentManager1"
        await bus.call(Message(*manager, "RegisterAgent", signature="os", body=[AGENT, "NoInputNoOutput"]))
        yield
    finally:
        bus.disconnect()
