"""The detector of walking, on closed-form signals and on the simulated wearer."""

import numpy as np
import pytest
from kinelet_device._native import ffi, lib
from scipy.spatial.transform import Rotation

from kinelet.common.arrays import GRAVITY_MPS2
from kinelet.daily.walks import find_walking, up_and_forward
from kinelet.recording import Subject
from kinelet.simulate.wearer import Script, Wearer
from kinelet.streams import Imu, Stream

pytestmark = pytest.mark.native


def gait(cadence=100, spans_s=((4, 24),), rate_hz=50, rise_m=0.03, limp=0.0, jolt=0.5, end_s=None):
    """A trunk that vaults by `rise_m` at each step and sways at each stride; x is forward and z up."""
    time_s = np.arange(0, end_s or spans_s[-1][1] + 6, 1 / rate_hz)
    step_radps = 2 * np.pi * cadence / 60
    acc_mps2 = np.tile([0, 0, GRAVITY_MPS2], (len(time_s), 1))
    for start_s, stop_s in spans_s:
        phase = step_radps * (time_s - start_s)
        up = np.sin(phase) + 0.3 * np.sin(2 * phase - 1.5) + limp * np.sin(phase / 2 + 0.8)
        up += jolt * np.sin(4 * phase) * np.cos(phase / 2) ** 8  # at initial contact
        waves = np.column_stack([0.6 * np.cos(phase), 0.4 * np.sin(phase / 2), up])
        acc_mps2 += waves * rise_m / 2 * step_radps**2 * ((time_s >= start_s) & (time_s < stop_s))[:, None]
    return Imu(time_s, acc_mps2, np.full_like(acc_mps2, np.nan))


def found(imu, placement="chest", subject=None):
    return find_walking(Stream.of(imu, 1 / np.diff(imu.time_s).min()), placement, subject=subject)


def worn(move, placement, posture="standing"):
    script = Script(posture, seed=1)
    script.rest(3)
    move(script)
    script.rest(3)
    return find_walking(Wearer(script, placement).recording(50).imus[placement], placement)


@pytest.mark.parametrize(("cadence", "limp"), [(54, 0), (60, 1), (81, 1), (102, 0), (129, 0)])
def test_cadence_is_neither_halved_nor_doubled_and_no_step_within_a_bout_is_lost(cadence, limp):
    walking = found(gait(cadence, limp=limp))
    (walk,) = walking.walks
    assert walk.kind == "walk"
    assert walk.cadence_per_min == pytest.approx(cadence, abs=0.5)
    peaks = (walking.steps_s[2:-2] - 4) * cadence / 60 - 0.25
    assert np.abs(peaks - np.round(peaks)).max() < 0.12
    assert np.all(np.diff(np.round(peaks)) == 1)


_LATE = pytest.mark.xfail(
    reason="a smooth, deep limp looks like a rise until it repeats: 2 or 3 steps are lost"
)


@pytest.mark.parametrize(
    ("cadence", "limp"), [(54, 0), (102, 0), (129, 0), *(pytest.param(it, 1, marks=_LATE) for it in (60, 81))]
)
def test_a_bout_holds_its_steps_from_the_first_to_the_last(cadence, limp):
    walking = found(gait(cadence, limp=limp))
    (walk,) = walking.walks
    assert walk.steps == len(walking.steps_s) == pytest.approx(cadence / 3, abs=1)
    assert (walk.start_s, walk.end_s) == pytest.approx((4, 24), abs=60 / cadence + 0.3)


def test_stride_length_follows_the_inverted_pendulum_the_height_and_the_wearers_factor():
    def stride_m(rise_m=0.03, **subject):
        return found(gait(rise_m=rise_m), subject=Subject(**subject)).walks[0].stride_length_m

    pendulum_m = 2 * 2 * np.sqrt(2 * 0.53 * 1.7 * 0.03)
    assert 1.15 < stride_m() / pendulum_m < 1.5  # double support adds the rest; Zijlstra and Hof found 1.25
    assert stride_m(0.06) / stride_m() == pytest.approx(np.sqrt(2), rel=0.05)
    assert stride_m(height_m=1.5) / stride_m() == pytest.approx(np.sqrt(1.5 / 1.7), rel=1e-4)
    assert stride_m(stride_factor=0.8) / stride_m() == pytest.approx(0.8, rel=1e-4)


def test_at_the_chest_a_limp_shortens_the_stride_and_a_slight_unevenness_does_not():
    even, slight, deep = (found(gait(81, limp=it)).walks[0].stride_length_m for it in (0, 0.3, 1))
    assert slight == pytest.approx(even, rel=0.02)
    assert 0.3 < deep / even < 0.7


@pytest.mark.parametrize("rate_hz", [15, 52, 400])
def test_rate_and_mounting_hardly_matter(rate_hz):
    """With no jolts, which lie above the slowest rate's Nyquist frequency."""
    imu, turn = gait(rate_hz=rate_hz, jolt=0), Rotation.from_euler("xyz", [100, 50, -140], degrees=True)
    turned = Imu(imu.time_s, turn.apply(imu.acc_mps2), imu.gyr_radps)
    (walk,), (usual,) = found(turned, "pelvis").walks, found(gait(jolt=0), "pelvis").walks
    assert walk.steps == pytest.approx(usual.steps, abs=1)
    assert walk.speed_mps == pytest.approx(usual.speed_mps, rel=0.04)
    up, forward = turn.inv().apply(up_and_forward(Stream.of(turned, rate_hz)))
    assert min(up[2], forward[0]) > 0.99


def test_a_short_pause_is_bridged_and_does_not_slow_the_cadence_and_a_long_one_ends_the_bout():
    (walk,) = found(gait(spans_s=((4, 10), (11.6, 17.6)))).walks
    assert walk.cadence_per_min == pytest.approx(100, abs=5)
    assert len(found(gait(spans_s=((4, 10), (14, 20)))).walks) == 2


def test_two_steps_are_no_bout_and_five_are():
    few = found(gait(spans_s=((4, 5.2),)))
    assert (few.walks, len(few.steps_s)) == ((), 0)
    assert [walk.steps for walk in found(gait(spans_s=((4, 7),))).walks] == pytest.approx([5], abs=1)


def test_a_walk_that_a_gap_or_the_end_cuts_keeps_its_steps():
    imu = gait(spans_s=((0, 30),), end_s=30)
    walks = found(Imu.join([imu.between(0, 12), imu.between(18, 30)])).walks
    assert [(walk.start_s, walk.end_s) for walk in walks] == [
        pytest.approx(span_s, abs=0.6) for span_s in ((0, 12), (18, 30))
    ]
    assert [walk.steps for walk in walks] == pytest.approx([20, 20], abs=1)


@pytest.mark.parametrize("placement", ["neck", "pelvis"])
def test_shuffling_and_limping_are_walks_and_a_run_is_told_apart(placement):
    for move, cadences in ((Script.shuffle, (98, 127)), (Script.limp, (62, 81))):
        (walk,) = worn(lambda script, move=move: move(script, 5, turn_deg=90), placement).walks
        assert cadences[0] < walk.cadence_per_min < cadences[1]
        assert walk.end_s - walk.start_s > 9
    walk, run = worn(lambda script: (script.walk(8), script.run(30)), placement).walks[:2]
    assert (walk.kind, run.kind) == ("walk", "run")
    assert 143 < run.cadence_per_min < 185
    assert np.isnan(run.speed_mps)


@pytest.mark.parametrize("placement", ["neck", "pelvis"])
def test_squats_rises_and_a_ride_give_no_steps(placement):
    assert worn(lambda script: script.squats(10), placement).walks == ()
    assert (
        worn(lambda script: (script.rises(6), script.rest(3), script.ride(40)), placement, "sitting").walks
        == ()
    )


def test_violent_noise_gives_nothing_impossible():
    imu = gait()
    noise_mps2 = np.random.default_rng(0).choice([-150.0, 0, 150.0], (len(imu) // 10, 3)).repeat(10, axis=0)
    for walk in found(Imu(imu.time_s, noise_mps2, imu.gyr_radps)).walks:
        assert 30 < walk.cadence_per_min < 300
        assert not walk.stride_length_m > 2.4


def test_the_detector_keeps_to_its_memory():
    assert ffi.sizeof("kl_walking") <= 1536
    assert lib.KL_STRIDES == lib.KL_LONGEST_STRIDE - lib.KL_SHORTEST_STRIDE + 1


@pytest.mark.parametrize(
    ("log_odds", "reported"), [([9] * 3, False), ([9] * 4, True), ([1] * 5, False), ([1] * 6, True)]
)
def test_a_bout_takes_four_sure_steps_or_more_doubtful_ones(log_odds, reported):
    bout, event = ffi.new("kl_bout *"), ffi.new("kl_event *")
    for step, odds in enumerate(log_odds):
        lib.kl_bout_add(bout, lib.KL_WALK, ffi.new("kl_bout_step *", [step, step + 1, 0.5, 0.6, odds]))
    assert lib.kl_bout_end(bout, event) == reported
    assert (event.steps, event.speed_mps) == pytest.approx((len(log_odds), 1.2) if reported else (0, 0))


def test_the_steps_that_start_and_stop_a_bout_do_not_count_in_its_pace():
    bout, event = ffi.new("kl_bout *"), ffi.new("kl_event *")
    for after_s, length_m in [
        (np.nan, 0.1),
        (0.9, 0.3),
        (0.5, 0.6),
        (0.5, 0.7),
        (0.5, 0.5),
        (0.8, 0.3),
        (0.9, 0.1),
    ]:
        lib.kl_bout_add(bout, lib.KL_WALK, ffi.new("kl_bout_step *", [0, 1, after_s, length_m, 9]))
    assert lib.kl_bout_end(bout, event)
    assert (event.steps, event.cadence_per_min, event.speed_mps) == pytest.approx((7, 120, 1.2))
