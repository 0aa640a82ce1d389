"""Proving a newly built box over USB (docs/selftest.md). The box's half is gravifw/selftest.py."""
