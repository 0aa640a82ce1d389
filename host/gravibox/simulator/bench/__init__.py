"""Simulates everything below the drivers. This code runs on MicroPython too, and uses floats."""
