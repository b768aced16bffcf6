"""Faults of the set-up that would otherwise give plausible numbers."""

LOG = []


def check_walk(legs, left, right, sway, body):
    LOG[:] = [left, right, sway]
