"""Scores every recording of a set, in this process or in several."""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

from kinelet.errors import KineletError

T = TypeVar("T")


def for_each(work: Callable[[Path], T], folders: Sequence[Path], jobs: int) -> Iterator[T | KineletError]:
    """The result for each folder in order, or why there is none."""
    guarded = partial(_guarded, work)
    if jobs == 1 or len(folders) == 1:
        yield from map(guarded, folders)
        return
    pool = ProcessPoolExecutor(min(jobs, len(folders)), multiprocessing.get_context("spawn"))
    try:
        yield from pool.map(guarded, folders)
    except BrokenExecutor:
        raise KineletError("a process died, perhaps for want of memory; try fewer --jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _guarded(work: Callable[[Path], T], folder: Path) -> T | KineletError:
    try:
        return work(folder)
    except (KineletError, OSError) as error:
        return KineletError(str(error) if str(folder) in str(error) else f"{folder}: {error}")
