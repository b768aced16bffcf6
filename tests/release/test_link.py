"""A released pendant serves today's host, and today's pendant serves a released host."""

import asyncio
import json
import shutil
import struct
from functools import partial
from pathlib import Path

import pytest

from tests.release import pins, rig, wire
from tests.release.pins import V1, lacking, released

TAPES = [*rig.CONTACTS, "workbench"]
STORED = {int(path.name[:8]) for path in (V1 / "pendant/log").glob("*.klog*")}
"""The segments from before the contact. Those of the boot in hand differ with each run and release."""


@pytest.mark.parametrize("name", TAPES)
def test_the_stand_in_answers_as_the_released_pendant_did(name):
    async def replay(pendant):
        for request, reply in wire.tape(name):
            kind, _, body = wire.join(request)
            answer = [part for packet in request for part in await pendant.write(packet)]
            # It has no clock and no chips, so there it knows only one answer to each question.
            if kind != wire.CLOCK and (
                kind != wire.WORKBENCH or json.loads(body)["op"] not in ("read", "fifo")
            ):
                assert answer == reply

    asyncio.run(replay(wire.ReleasedPendant(name)))


@pytest.mark.parametrize("name", rig.CONTACTS)
def test_a_released_pendant_serves_todays_host(name):
    if name == "pair":
        shutil.rmtree("config")
    pendant, old = wire.ReleasedPendant(name), released("contacts-printed.json")[name]
    with rig.in_range(pendant):
        new = json.loads(pins.run(*rig.CONTACTS[name].split(), "--json", stdin=wire.CODE))
    assert lacking(old, new) == []
    for visit in old if isinstance(old, list) else ():
        del visit["clock"]
    assert name == "dump" or lacking(old, new, values=True) == []  # a dump may gain registers
    orders = [it for it in map(wire.join, next(zip(*wire.tape(name), strict=True))) if it[0] == wire.RECORD]
    assert [body for kind, body in pendant.asked if kind == wire.RECORD] == [body for *_, body in orders]


@pytest.mark.parametrize("resumes", [False, True])
def test_todays_host_dates_and_copies_a_released_pendants_log(resumes):
    if resumes:
        shutil.copytree(V1 / "synced", "synced")
    with rig.in_range(pendant := wire.ReleasedPendant("sync")):
        pins.run("sync", "--out", "synced")
    for (number, boot, track), size in wire.segments(pendant.replies[wire.LIST]).items():
        name = f"{number:08d}-{boot:08x}.{('events', 'raw')[track]}.klog"
        assert Path("synced", wire.SERIAL, name).read_bytes() == pendant.log[number]
        assert pendant.acknowledged[number] == size
    assert not list(Path("synced").rglob("*.differs"))
    device_us, utc_us, _ = struct.unpack("<QqI", dict(pendant.asked)[wire.SET_TIME])
    assert device_us == struct.unpack("<QQ", pendant.replies[wire.CLOCK])[1]
    assert utc_us / 1e6 == pytest.approx(Path("synced", wire.SERIAL, name).stat().st_mtime, rel=0, abs=600)


@pytest.mark.parametrize("name", TAPES)
def test_todays_pendant_serves_a_released_host(name):
    async def replay(pendant):
        assert (await pendant.connect())[:10] == b"\x01\x00" + wire.SERIAL.encode()
        nonces = b""
        for request, reply in wire.tape(name):
            (kind, tag, body), (outcome, _, old) = wire.join(request), wire.join(reply)
            if kind == wire.PROVE:
                request, old = (
                    wire.split(kind, tag, wire.proof("host", nonces)),
                    wire.proof("pendant", nonces),
                )
            answer = [part for packet in request for part in await pendant.write(packet)]
            assert max(map(len, answer)) <= 244
            *head, new = wire.join(answer)
            assert head == [outcome, tag], (kind, body, new)
            if kind == wire.HELLO:
                nonces = body[1:] + new
            if outcome == wire.DONE:
                assert_means_the_same(kind, body, old, new)
        await pendant.disconnect()

    asyncio.run(replay(rig.TodaysPendant(Path("pendant"))))


def assert_means_the_same(kind, body, old, new):
    if kind in (wire.HELLO, wire.CLOCK):
        assert len(new) == len(old)
    elif kind == wire.LIST:
        was, now = (
            {key: size for key, size in wire.segments(it).items() if key[0] in STORED} for it in (old, new)
        )
        assert now == was
    elif kind == wire.STATUS:
        was, now = json.loads(old), json.loads(new)
        assert lacking(was, now) == [] and now["recording"] == was["recording"]
    elif kind == wire.WORKBENCH:
        was, now = json.loads(old), json.loads(new)
        # Registers and times follow from how today's drivers start the chips.
        assert lacking(was, now, values=json.loads(body)["op"] not in ("read", "take")) == []
        assert len(now.get("values", ())) == len(was.get("values", ()))
    elif kind not in (wire.READ, wire.ACKNOWLEDGE) or struct.unpack_from("<I", body)[0] in STORED:
        assert new == old


def test_todays_pendant_lists_and_erases_as_0_2_0_asks():
    async def answers(pendant):
        ask = partial(wire.ask, pendant)
        await pendant.connect()
        *_, nonce = await ask(wire.HELLO, b"\x01" + bytes(16))
        await ask(wire.PROVE, wire.proof("host", bytes(16) + nonce))
        requests = [[wire.LIST_SYNCED], [wire.ERASE, b"\x00"], [wire.ERASE, b"\x01"], [wire.LIST_SYNCED]]
        found = [await ask(*request) for request in requests]
        await pendant.disconnect()
        return zip(*found, strict=True)

    outcomes, (before, refused, forced, after) = asyncio.run(answers(rig.TodaysPendant(Path("pendant"))))
    assert set(outcomes) == {wire.DONE}
    synced = {int(it.name[:8]): it.stat().st_size for it in (V1 / "pendant/log").glob("*.synced")}
    assert {number: size for (number, *_), size in wire.segments(before).items()} == synced != {}
    assert struct.unpack("<Q", refused)[0] > 0
    assert (forced, after) == (bytes(8), b"")


def test_todays_pendant_refuses_in_words_that_a_released_host_knows():
    async def outcomes(pendant):
        ask = partial(wire.ask, pendant)
        await pendant.connect()
        found = [await ask(wire.LIST), await ask(wire.HELLO, b"\xff" + bytes(16))]
        *_, nonce = await ask(wire.HELLO, b"\x01" + bytes(16))
        await ask(wire.PROVE, wire.proof("host", bytes(16) + nonce))
        found += [await ask(0x7F), await ask(wire.READ, b"short"), await ask(wire.PROVE, bytes(32))]
        await pendant.disconnect()
        return [outcome for outcome, *_ in found]

    wanted = [wire.DENIED, wire.UNKNOWN, wire.UNKNOWN, wire.FAILED, wire.DENIED]
    assert asyncio.run(outcomes(rig.TodaysPendant(Path("pendant")))) == wanted
    assert asyncio.run(outcomes(wire.ReleasedPendant("sync"))) == wanted
