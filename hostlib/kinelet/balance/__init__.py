"""Sway, and the clinic's sit-to-stand and Timed Up and Go tests."""
