import numpy as np
import pytest
from kinelet_device._native import ffi

from kinelet_device.native import lib
from tests.targets.workload import IMU_HZ, Pendant, seconds_of_tour

pytestmark = pytest.mark.targets


def bits(data):
    """Processors differ in the sign of the NaN that they make, and in nothing else."""
    words = np.frombuffer(data, np.uint32)
    return np.where(words == 0xFFC00000, 0x7FC00000, words).tolist()


def filter_state(pendant):
    """All that follows the state's pointers, whose size differs."""
    start = pendant.state.index(np.float32(IMU_HZ).tobytes())
    return bits(pendant.state[start:][: len(pendant.state) - ffi.offsetof("kl_pendant", "rate_hz")])


@pytest.mark.parametrize("processor", ["CortexM4F", "Aarch64"])
def test_state_events_and_log_are_the_same_bits_as_here(processor):
    from tests.targets import emulator

    here, there = Pendant(lib), Pendant(getattr(emulator, processor)())
    events = bytearray()
    for second, (counts, pressure_pa) in enumerate(seconds_of_tour()):
        if second == 100:
            pressure_pa[3], counts[5] = np.nan, 32767
            assert bits(there.gap(40)) == bits(here.gap(40))
        found = here.run(counts, pressure_pa)
        events += found
        assert bits(there.run(counts, pressure_pa)) == bits(found), second
        assert filter_state(there) == filter_state(here), second
        assert there.encode(counts) == here.encode(counts), second
    assert len(events) > 10 * lib.sizeof_kl_event()
