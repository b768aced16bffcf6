"""The pendant: one source for CPython and MicroPython."""
