"""Ways in and out; each gives or takes a Recording."""

from kinelet.formats.loading import load, load_all, loaders, name_of
from kinelet.formats.options import ReadOptions

__all__ = ["ReadOptions", "load", "load_all", "loaders", "name_of"]
