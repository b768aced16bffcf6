"""The named strategies: what each one assumes."""

from dataclasses import dataclass

from kinelet.errors import KineletError


@dataclass(frozen=True)
class Method:
    name: str
    refined: bool
    """Smooths backwards, and models the pelvis' lever, the legs' mass, the roll over the foot, and stairs."""
    direct_and_reverse: bool = False
    """Integrates each stride both ways, in place of the inertial filter's velocity."""


METHODS = {
    method.name: method
    for method in (
        Method("ekf-smoother", refined=True),
        Method("refai", refined=False),
        Method("dri", refined=True, direct_and_reverse=True),
    )
}


def method_named(name: str | None) -> Method:
    if name is not None and name not in METHODS:
        raise KineletError(f"there is no gait method {name!r}: choose one of {', '.join(METHODS)}")
    return METHODS[name or "ekf-smoother"]
