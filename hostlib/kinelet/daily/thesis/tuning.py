"""The thesis' constants, in seconds and hertz."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    low_pass_hz: float = 1.0
    """The first-order filter that stands for the chip's own."""
    mean_s: float = 2.0
    """The moving mean in which transitions are sought."""
    bounds_hz: float = 0.5
    """The low-pass in which their bounds are sought."""
    least_speed_mps: float = 0.05
    apart_s: float = 4.0
    """Between two transitions in one direction."""
    least_change_m: float = 0.1


@dataclass(frozen=True)
class KalmanTuning(Tuning):
    """Noise as densities. The thesis' Q1 = 5, Q2 = 12 and R = 0.001 are for a step of 0.01 s."""

    height_noise_m_rts: float = 50.0
    speed_noise_mps_rts: float = 34.6
    baro_noise_m_rthz: float = 0.00316


@dataclass(frozen=True)
class SabatiniTuning(Tuning):
    acc_noise_mps2: float = 0.001
    baro_noise_m: float = 50.0
