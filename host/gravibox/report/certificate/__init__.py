"""Calibration certificates: a PDF, or a PTB Digital Calibration Certificate."""
