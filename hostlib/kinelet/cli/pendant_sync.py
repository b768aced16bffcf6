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
from kinelet.errors import KineletError, explain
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


class Watch:
    def __init__(self, names: list[str], fetch: Fetcher, as_json: bool) -> None:
        self._names, self._fetch, self._as_json = names, fetch, as_json
        self._due_s = {keyring.find(name).key.serial: 0.0 for name in names}
        self._last_failure: str | None = None

    def keep(self) -> None:
        err.print(f"Watching for {', '.join(self._names)}. Ctrl-C stops.")
        with suppress(KeyboardInterrupt):
            asyncio.run(self._keep())

    async def _keep(self) -> None:
        await self._look()
        while True:
            await asyncio.sleep(max(min(self._due_s.values()) - time.monotonic(), WATCH_PAUSE_S))
            try:
                await self._look()
            except ble.NoBluetooth as error:  # it was there at first: a laptop may be waking up
                self._report(error)

    async def _look(self) -> None:
        for sighting in await ble.scan(ble.SEARCH_S):
            if self._due_s.get(sighting.serial, inf) <= time.monotonic():
                try:
                    await self._sync(sighting.serial)
                except (KineletError, OSError) as error:
                    self._report(error)

    async def _sync(self, serial: str) -> None:
        result = await contact.visit(serial, self._fetch)
        self._due_s[serial], self._last_failure = time.monotonic() + WATCH_REST_S, None
        out.print(json.dumps(result) if self._as_json else sync_lines(result)[0], soft_wrap=True)

    def _report(self, error: Exception) -> None:
        if explain(error) != self._last_failure:
            self._last_failure = explain(error)
            fail(self._last_failure)
