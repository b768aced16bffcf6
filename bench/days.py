"""Memory, the cost of a new day, and events alone, on one simulated day repeated as daily boots.

    python -m bench.days [DAYS [LOG]]

LOG stands in for the simulated day, so that a first-release log can be measured too.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import kinelet
from bench.timing import KINELET, Cost
from kinelet.daily.days import KNOWN_POSTURES
from kinelet_device import log

HOURS = 23.9
DAY_US = 86_400_000_000


def write_boot(day: bytes, number: int, folder: Path, raw: bool = True) -> None:
    """The day's log, as that of another boot so many days later."""
    folder.mkdir(exist_ok=True)
    with (folder / f"{number:03}.klog").open("wb") as file:
        for block in log.blocks(day):
            if block.track == log.RAW and not raw:
                continue
            payload = log.payload(day, block)
            if block.kind in (log.TIME, log.DESCRIPTION):
                fields = json.loads(payload)
                name, later = ("utc_us", DAY_US) if block.kind == log.TIME else ("first_segment", 10_000)
                payload = json.dumps(fields | {name: fields[name] + number * later}).encode()
            sealed = bytearray(log.HEADER_BYTES) + payload + bytes(log.CHECKSUM_BYTES)
            log.seal(
                memoryview(sealed), block.kind, block.track, block.boot ^ number, block.number, block.time_us
            )
            file.write(sealed)


def events_alone(day: bytes, scratch: Path) -> None:
    write_boot(day, 0, scratch / "raw")
    write_boot(day, 0, scratch / "events", raw=False)
    raw, alone = (kinelet.analyze(kinelet.load(scratch / name)).tables["days"] for name in ("raw", "events"))
    print("From events alone, against the raw analysis, on each date:")
    for name in (*(f"{posture}_s" for posture in KNOWN_POSTURES), "steps"):
        pairs = [(whole, own) for whole, own in zip(raw[name], alone[name], strict=True) if whole or own]
        shown = [f"{own:.0f} for {whole:.0f} ({own / max(whole, 1) - 1:+.2%})" for whole, own in pairs]
        print(f"  {name}: {', '.join(shown) or 'none in either'}")


def many_days(day: bytes, count: int, scratch: Path) -> None:
    def analyze(title: str, out: str) -> Cost:
        cost = KINELET.run("analyze", scratch / "anna", "--out", scratch / out)
        print(f"{title}: {cost.cpu_s:.1f} CPU-s, {cost.peak_mb:.0f} MB at the peak", flush=True)
        return cost

    write_boot(day, 0, scratch / "anna")
    one = analyze("One day", "one")
    for number in range(1, count):
        write_boot(day, number, scratch / "anna")
    analyze(f"{count} days", "all")
    write_boot(day, count, scratch / "anna")
    print(f"  which is {analyze('One more day', 'all').cpu_s / one.cpu_s:.1f} times one day alone")


def main(count: str = "30", given: str | None = None) -> None:
    with TemporaryDirectory() as name:
        scratch = Path(name)
        if not given:
            KINELET.run("simulate", "--hours", HOURS, "--out", scratch / "day.klog")
        day = Path(given or scratch / "day.klog").read_bytes()
        many_days(day, int(count), scratch)  # first: a child's peak is at least its parent's at the fork
        events_alone(day, scratch)


if __name__ == "__main__":
    main(*sys.argv[1:])
