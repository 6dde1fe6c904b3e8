"""Crack growth, failure criteria, SN curves and their calibration."""
