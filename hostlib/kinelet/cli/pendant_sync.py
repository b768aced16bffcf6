"""`kinelet sync`: the progress bar, and the watch for pendants that come into range."""

import asyncio
import json
import time
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import Any

from rich import progress

from kinelet.cli.console import err, fail, out, warn
from kinelet.cli.pendant_text import sync_lines
from kinelet.errors import KineletError
from kinelet.sync import Pendant, Synced, ble, contact, download, keyring

WATCH_REST_S = 300.0
"""After a contact, to spare the pendant's battery."""
WATCH_PAUSE_S = 10.0


class Fetcher:
    def __init__(self, folder: Path, events_only: bool) -> None:
        self._folder = folder
        self._events_only = events_only
        self._unfinished: dict[str, Synced] = {}

    async def __call__(self, pendant: Pendant) -> dict[str, Any]:
        synced = self._unfinished.setdefault(pendant.serial, Synced(self._folder / pendant.serial))
        with progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.DownloadColumn(),
            progress.TransferSpeedColumn(),
            progress.TimeRemainingColumn(),
            console=err,
            transient=True,
            disable=not err.is_terminal,
        ) as bar:
            task = bar.add_task(pendant.name, total=None)
            await download(
                pendant, synced, self._events_only, lambda n, of: bar.update(task, completed=n, total=of)
            )
        del self._unfinished[pendant.serial]
        for warning in synced.warnings:
            warn(warning)
        return {
            "folder": str(synced.folder),
            "bytes": synced.bytes,
            "segments": synced.segments,
            "incomplete": synced.incomplete,
            "warnings": synced.warnings,
        }


def keep_watch(names: list[str], fetch: Fetcher, as_json: bool) -> None:
    """Runs until it is interrupted. With `as_json`, each contact is one line."""
    due_s = {keyring.find(name).key.serial: 0.0 for name in names}

    async def look() -> None:
        for sighting in await ble.scan(ble.SEARCH_S):
            if due_s.get(sighting.serial, inf) <= time.monotonic():
                try:
                    result = await contact.visit(sighting.serial, fetch)
                except (KineletError, OSError) as error:
                    report(sighting.serial, error)
                else:
                    failures.pop(sighting.serial, None)
                    due_s[sighting.serial] = time.monotonic() + WATCH_REST_S
                    out.print(
                        json.dumps(result) if as_json else "\n".join(sync_lines(result)), soft_wrap=True
                    )

    def report(source: str, error: Exception) -> None:
        if failures.get(source) != str(error):
            fail(str(error))
        failures[source] = str(error)

    async def watch() -> None:
        await look()
        while True:
            await asyncio.sleep(max(min(due_s.values()) - time.monotonic(), WATCH_PAUSE_S))
            try:
                await look()
            except ble.NoBluetooth as error:  # it was there at first: a laptop may be waking up
                report("host", error)

    failures: dict[str, str] = {}
    err.print(f"Watching for {', '.join(names)}. Ctrl-C stops.")
    with suppress(KeyboardInterrupt):
        asyncio.run(watch())
