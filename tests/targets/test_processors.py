import numpy as np
import pytest
from kinelet_device._native import ffi

from kinelet.simulate.wearer import scripts
from kinelet_device.native import lib
from tests.targets.workload import Pendant, seconds_of

pytestmark = pytest.mark.targets


def bits(data):
    """Processors differ in the sign of the NaN that they make, and in nothing else."""
    words = np.frombuffer(data, np.uint32)
    return np.where(words == 0xFFC00000, 0x7FC00000, words).tolist()


def layout(ctype, pointer_bytes):
    """A C type's alignment, and for each of its bytes "f" in a float, "i" in an integer, or else "-"."""
    if ctype.kind == "pointer":
        return pointer_bytes, "-" * pointer_bytes
    if ctype.kind == "array":
        alignment, kinds = layout(ctype.item, pointer_bytes)
        return alignment, kinds * ctype.length
    if ctype.kind != "struct":
        return ffi.sizeof(ctype), ("f" if ctype.cname == "float" else "i") * ffi.sizeof(ctype)
    widest, whole = 1, ""
    for _, field in ctype.fields:
        alignment, kinds = layout(field.type, pointer_bytes)
        widest, whole = max(widest, alignment), whole + "-" * (-len(whole) % alignment) + kinds
    return widest, whole + "-" * (-len(whole) % widest)


def filter_state(pendant, kinds):
    """All but its pointers and padding."""
    state = np.frombuffer(pendant.state, np.uint8, len(kinds))
    return bits(state[kinds == "f"].tobytes()), state[kinds == "i"].tobytes()


@pytest.mark.parametrize(("processor", "pointer_bytes"), [("CortexM4F", 4), ("Aarch64", 8)])
def test_state_events_and_log_are_the_same_bits_as_here(processor, pointer_bytes):
    from tests.targets import emulator

    here, there = Pendant(lib), Pendant(getattr(emulator, processor)())
    ours, theirs = (np.array([*layout(ffi.typeof("kl_pendant"), size)[1]]) for size in (8, pointer_bytes))
    assert len(ours) == len(here.state)
    events = bytearray()
    for second, (counts, pressure_pa) in enumerate(seconds_of(scripts.tour())):
        if second == 100:
            pressure_pa[3], counts[5] = np.nan, 32767
            assert bits(there.gap(40)) == bits(here.gap(40))
        found = here.run(counts, pressure_pa)
        events += found
        assert bits(there.run(counts, pressure_pa)) == bits(found), second
        assert filter_state(there, theirs) == filter_state(here, ours), second
        assert there.encode(counts) == here.encode(counts), second
    assert len(events) > 10 * lib.sizeof_kl_event()
