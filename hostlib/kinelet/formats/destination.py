"""An output folder that appears whole or not at all, and never replaces anything."""

import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from kinelet.errors import KineletError


@contextmanager
def new_files_in(out: Path, source: Path, shared: Collection[str] = ()) -> Iterator[Path]:
    """Gives a folder to write to, whose content moves to `out` at the end.

    `out` must be new or empty, unless it is a data set: one that holds the first of the `shared` files.
    """
    if out.resolve() == source.resolve():
        raise KineletError(f"{out}: is the input; name a new or empty folder")
    if out.exists() and not out.is_dir():
        raise KineletError(f"{out}: is a file; name a new or empty folder")
    is_new = not out.exists()
    if not is_new and any(out.iterdir()) and not (shared and (out / next(iter(shared))).exists()):
        raise KineletError(f"{out}: is not empty; name a new or empty folder")
    out.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=out))
    try:
        yield draft
        adding = [it for it in draft.iterdir() if it.name not in shared or not any(out.glob(f"{it.stem}*"))]
        if taken := [it.name for it in adding if (out / it.name).exists()]:
            raise KineletError(f"{out}: already holds {taken[0]}; give another --subject, or remove it first")
        for path in adding:
            path.rename(out / path.name)
    finally:
        shutil.rmtree(draft)
        if is_new and not any(out.iterdir()):
            out.rmdir()
