"""Builds `kinelet_device._native` from native/core and `kinelet._native` from native/host.

The headers are the only declaration of the interface: cffi is given each one with its preprocessor lines
removed. A header that holds `static` definitions is private to the C code and is left out.
"""

import re
from pathlib import Path

from cffi import FFI

# Without contraction, float32 results are the same bits on x86-64, aarch64 and Cortex-M4F.
FLAGS = ["-std=c99", "-O3", "-ffp-contract=off", "-fno-math-errno", "-Wall", "-Wextra"]


def _declarations(header: Path, seen: set[Path]) -> str:
    """What `header` declares, after what the headers that it includes declare."""
    if header in seen:
        return ""
    seen.add(header)
    text = header.read_text(encoding="utf-8")
    if re.search(r"^static ", text, re.MULTILINE):
        return ""
    includes = re.findall(r'^#include "(\w+\.h)"', text, re.MULTILINE)
    before = "".join(_declarations(header.with_name(name), seen) for name in includes)
    return before + re.sub(r"^#(?!define \w+ \d+\s*(/[/*].*)?$)(.*\\\n)*.*$", "", text, flags=re.MULTILINE)


def _extension(module: str, folder: Path) -> FFI:
    headers = sorted(folder.glob("*.h"))
    seen: set[Path] = set()
    ffi = FFI()
    ffi.cdef("".join(_declarations(header, seen) for header in headers))
    ffi.set_source(
        module,
        "".join(f'#include "{header.name}"\n' for header in headers if _declarations(header, set())),
        sources=[source.as_posix() for source in sorted(folder.glob("*.c"))],
        depends=[header.as_posix() for header in headers],
        include_dirs=[folder.as_posix()],
        extra_compile_args=FLAGS,
    )
    return ffi


core = _extension("kinelet_device._native", Path("native/core"))
host = _extension("kinelet._native", Path("native/host"))
