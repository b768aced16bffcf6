"""Refits the detector's model, native/core/weights.c. Run it as `python -m fitting`."""
