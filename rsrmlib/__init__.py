"""Randomised spectral risk measures."""
