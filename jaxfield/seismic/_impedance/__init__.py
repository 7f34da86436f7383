"""Acoustic impedance from traces, and the wells that calibrate it."""
