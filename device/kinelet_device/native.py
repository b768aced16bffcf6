"""The C core, called the same way on CPython and on MicroPython.

`lib.<function>(...)` calls a function of native/core, with a buffer for each pointer. `lib.sizeof_<type>()`
is the size of a type. The MicroPython module is generated for the names that this package uses in that way.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class _Cffi:
    def __getattr__(self, name: str) -> "Any":
        from kinelet_device._native import ffi, lib

        def call(*arguments: "Any") -> "Any":
            return function(*[ffi.from_buffer("void *", a) if p else a for a, p in zip(arguments, pointers)])

        if name.startswith("sizeof_"):
            return lambda: ffi.sizeof(name[len("sizeof_") :])
        function = getattr(lib, name)
        pointers = [parameter.kind == "pointer" for parameter in ffi.typeof(function).args]
        setattr(self, name, call)
        return call


lib: "Any" = __import__("kinelet_core") if sys.implementation.name == "micropython" else _Cffi()
