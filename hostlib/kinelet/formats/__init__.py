"""Ways in and out; each gives or takes a Recording."""

from pathlib import Path

from kinelet.formats.folder import read_folder
from kinelet.recording import Recording


def load(path: str | Path) -> Recording:
    return read_folder(Path(path))
