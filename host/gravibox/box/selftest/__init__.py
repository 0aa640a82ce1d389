"""Testing a new box over USB (docs/using/install.md). The box's half is gravifw/selftest.py."""
